"""One function per stage, tables in and tables out. The rule files connect them."""
