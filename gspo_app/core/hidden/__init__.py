"""Hidden causes of three or more variables: proposed, tested against direct links, and graded."""
