"""`search`: explore a large space or a long list, and then confirm the choice on fresh runs.

stage.py joins the two parts. list_explorer.py explores a list. space_explorer.py explores a space,
with a cloud of candidate designs (cloud.py) that fitted surfaces steer (surrogate.py).
"""
