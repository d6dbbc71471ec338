"""Recalls: phases that are served in every cycle, whether or not anybody waits for them."""

from phasepath.signals.layout import Layout


class Recalls:
    """Lets no phase come a second time before every recall has been served."""

    def __init__(self, layout: Layout) -> None:
        self._recalls, self._count = layout.recalls, len(layout.phases)
        self._owed: list[set[frozenset[int]]] = [set() for _ in layout.phases]
        """For each phase, the recalls that have not been served since it was last shown."""

    def admit(self, request: int, phase: int, *, is_whole: bool = True) -> int:
        """The phase to go to: the request, or the next recall that must come before it.

        The present phase serves no recall until it `is_whole`, with none of its heads held red.
        """
        if not self._recalls:
            return request
        served = {recall for recall in self._recalls if phase in recall and is_whole}
        for owed in self._owed:
            owed -= served
        self._owed[phase] = set(self._recalls) - served
        if request == phase or not self._owed[request]:
            return request
        serving = frozenset[int]().union(*self._owed[request])
        return min(serving, key=lambda other: (other - phase) % self._count)
