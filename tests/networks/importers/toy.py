"""A TNTP network of two centroids and two junctions."""

TNTP = {
    "net": "<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 8\n<END OF METADATA>\n~ a b c l t ;\n"
    + "".join(
        f"\t{a}\t{b}\t1800\t1\t{time}\t0.15\t;\n"
        for x, y, time in [(1, 3, 0), (3, 4, 1.2), (4, 2, 0.1), (1, 4, 0.1)]
        for a, b in [(x, y), (y, x)]
    ),
    "node": "node X Y ;\n1 0 0 ;\n2 5000 900 ;\n3 0 0 ;\n4 4000 700 ;\n",
    "trips": "<TOTAL OD FLOW> 155.5\nOrigin 1\n 1 : 5.0; 2 : 100.0;\nOrigin 2\n 1 : 50.5;\n",
}


def write_tntp(folder, old="", new=""):
    for part, text in TNTP.items():
        (folder / f"Toy_{part}.tntp").write_text(text.replace(old, new), encoding="utf-8")
    return folder / "Toy_net.tntp"
