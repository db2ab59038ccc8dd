"""What people call a row that sums up a table."""

import functools
import re

from eigenstep.inputs import folded

_WORD = re.compile(r"[^\W\d_]+")
_folded = functools.lru_cache(1024)(folded)  # the labels of a long table repeat their words


def words(text: str) -> frozenset[str]:
    """Without case, accents and digits."""
    return frozenset(map(_folded, _WORD.findall(text.replace("∑", " sum "))))


SUMS = words("""
    total totals totale totali totaal totalt totaux totales totais subtotal sum sums summe summa
    suma soma somma somme gesamt insgesamt gesamtsumme gesamtergebnis zwischensumme spolu celkom
    celkem súčet součet razem ogółem łącznie összesen összeg yhteensä ialt ukupno skupaj kokku kopā
    toplam итого итог всего сумма разом всього усього сума общо укупно σύνολο άθροισμα
    合计 总计 合計 總計 小计 小計 합계 총계 المجموع
""")
MEANS = words("""
    mean means average averages avg mittelwert durchschnitt moyenne promedio gemiddelde priemer
    průměr średnia átlag keskiarvo medelvärde gennemsnit gjennomsnitt prosjek prosek povprečje
    ortalama среднее середнє средно 平均 平均值 평균 المتوسط
""")
# The words for each statistic. Those beyond SUMS and MEANS also name places and scenarios.
_ALL = words("all overall combined pooled summary alle alt tous todos viso")
NAMES = {
    "sum": SUMS | _ALL | words("tot som Σ 計"),
    "mean": MEANS | _ALL | words("media medie medel mittel средняя μέσος Ø"),
    "median": words("median mediana médiane медиана"),
    "minimum": words("min minimum"),
    "maximum": words("max maximum"),
    "deviation": words("sd std stdev stddev dev deviation"),
    "variance": words("var variance"),
    "error": words("se sem stderr error"),
    "variation": words("cv"),
    "range": words("range"),
    "count": words("count n"),
}
KEYWORDS = frozenset[str]().union(*NAMES.values())
ALSO_SITES = words("n se sem var cv range error")
FILLERS = words("""
    grand sub of the i iš n sites rows value values general geral arithmetic standard общий όρος
""")
