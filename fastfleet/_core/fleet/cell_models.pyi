# Only Cython uses this module: see cell_models.pxd.
