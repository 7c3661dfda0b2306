"""What a role may see and do. `gate` closes every method of the API to it, unless that method heeds its rights."""
