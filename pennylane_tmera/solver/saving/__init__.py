"""What goes to disk.

Results and each ``checkpoint`` go into ``files``, with models and ansätze in the form that
``storage`` gives. A checkpoint has the ``identity`` of its problem. ``migration`` reads those of
earlier formats, and ``released`` recognises their finite models.
"""
