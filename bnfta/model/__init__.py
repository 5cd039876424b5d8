"""What the user described: immutable, validated once, each element with its place in the file."""
