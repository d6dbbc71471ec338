"""A queue model that screens plans: each lane is first in, first out, and holds so many cars."""
