"""Numbers, text and tables for people. Each medium has one renderer of tables: `terminal` and `html`."""
