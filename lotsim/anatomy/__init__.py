"""Brain mask, atlas registration, bias field, ventricles and regions, from the FLAIR alone."""
