"""What a calculation needs from the machine: arrays, memory, threads and compiled loops."""
