"""The segmentation methods: one module each, listed in `catalogue`, shaped by `interface`."""
