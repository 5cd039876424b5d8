"""What readers of several formats share below the level of a model: code pages, tokens and safe XML."""
