"""What to advise, from the options' numbers. The words for it are in `report`."""
