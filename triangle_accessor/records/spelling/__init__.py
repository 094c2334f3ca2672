"""What a name or an amount can stand for. Nothing here chooses between readings."""
