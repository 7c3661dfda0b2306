"""Why an answer holds that only owl-dl proves."""
