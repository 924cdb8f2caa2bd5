"""Settling unintended exchanges between TSOs, as pure as `matching`.

Articles are those of Continental Europe's common settlement rules for all unintended exchanges of
energy, made under Article 51(1) of Regulation (EU) 2017/2195. Start reading at `run.settle`.

Private to tieline: programs use the `tieline` package.
"""
