"""The chase on Apache Spark. Only `cluster` may be imported where pyspark is not installed."""
