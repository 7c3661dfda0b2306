"""The methods for loops on the index, for when their rounds are small."""
