"""Files to models and back.

`registry` picks the format, `source` decodes a file, and `numbers` reads what people type. Each format's module has
`read(sources, draft)` and, if it can be written, `write(model, notes)`.
"""
