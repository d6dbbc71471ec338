"""What `parking` costs with 5,000 guided vehicles: the whole run against the time inside SUMO.

The target is twice at most. It is measured as in `dtr.py`:

    python benchmarks/parking.py
"""

from dtr import main

if __name__ == "__main__":
    main("parking-sioux-falls", routing="parking")
