"""The perfect-foresight bound: the least that a buyer who knew the future could have paid."""
