"""One function per stage, tables in and tables out. `running/declared.py` connects them."""
