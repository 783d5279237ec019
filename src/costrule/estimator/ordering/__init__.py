"""What turns savings and several arms into the paper's one order by benefit per cost."""
