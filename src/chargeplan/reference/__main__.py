from chargeplan.core.paths import ROOT
from chargeplan.reference import generated

for file, text in generated().items():
    (ROOT / file).write_text(text, encoding="utf-8")
