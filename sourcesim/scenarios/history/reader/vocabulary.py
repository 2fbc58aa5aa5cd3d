"""What headers and marks are called, in the languages that exports commonly use.

Patterns match folded text: lower case, without accents.
"""

from __future__ import annotations

import re

from sourcesim.scenarios.history.reader.grid import Cell, normalise_text


class Vocabulary:
    """Words that match whole, or with a `*` at either end as part of a longer word."""

    def __init__(self, words: str) -> None:
        parts = (
            (r"[^\W\d_]{0,12}" if word.startswith("*") else r"(?<![^\W\d_])")
            + re.escape(normalise_text(word.strip("*")))
            + (r"[^\W\d_]*" if word.endswith("*") else r"(?![^\W\d_])")
            for word in words.split()
        )
        self._pattern = re.compile("|".join(parts))

    def within(self, cell: Cell) -> bool:
        return bool(self._pattern.search(normalise_text(cell)))

    def opens(self, cell: Cell) -> bool:
        return bool(self._pattern.match(normalise_text(cell)))

    def names(self, cell: Cell) -> bool:
        return bool(self._pattern.fullmatch(normalise_text(cell).strip(" .:")))


PRICE = Vocabulary(
    "*price* *preis* prix precio* preco* prezz* *prijs* *pris cena ceny hinta fiyat* цена цены "
    "*价* *価* *가격* cost costs spot close settle* kurs cours quote tarif* dollar* usd eur euro* "
    "gbp chf *$* *€* *£* *¥* wti brent kaina"
)
DEMAND = Vocabulary(
    "demand* *quantit* qty *menge* *bedarf* *verbrauch* nachfrage absatz consum* consom* usage* "
    "use used *sales* sold issued issues orders ordered shipped shipments supplied deliveries "
    "volume* units load cantidad* ventas ventes domanda quantidade aantal verbruik vraag ilosc "
    "popyt sprzedaz zuzycie mnozstvi spotreba mennyiseg miktar* tuketim* kiekis daudzums kogus "
    " спрос расход "
    "количество объем *需求* *需要* *数量* *销量* *수요* *수량* mmcf tonnes tons pcs"
)
ISSUE = Vocabulary(
    "issue issued issues out outs outbound outward* sale sales sold shipment* shipped dispatch* "
    "consum* usage used withdraw* picked gi abgang *ausgang *verbrauch entnahme verkauf sortie* "
    "salida* venta vente"
)
RECEIPT = Vocabulary(
    "receipt* received receiving in ins inbound inward* purchase* output gr grn zugang *eingang "
    "einkauf entree* entrada*"
)
STOCK = Vocabulary("stock inventory balance onhand hand soh *bestand saldo level")
RUNNING_TOTAL = Vocabulary(
    "reading readings read meter register odometer counter totali* cumul* cum accumulated running "
    "ytd mtd *stand kumul* releve compteur index lectura lettura"
)
ENERGY = Vocabulary("kwh mwh gwh wh kw mw gw m3 therms litres liters gallons")
VALUE = Vocabulary("value obs_value wert valeur valor valore waarde значение")
YEAR = Vocabulary("year yr jahr annee ano anno jaar rok ar год 年")
QUARTER = Vocabulary("quarter qtr quartal trimestre kwartaal квартал")
MONTH = Vocabulary("month mo monat mois mes mese maand miesiac месяц 月")
WEEK = Vocabulary("*week wk *woche kw cw semaine semana settimana неделя")
DAY = Vocabulary("day tag jour dia giorno dag dzien день 日")
HOUR = Vocabulary("hour hr he stunde heure hora ora uur час")
PERIOD = Vocabulary("period periode periodo")
SLOT = Vocabulary("period* slot interval* sp hh half block viertelstunde")
DATE = Vocabulary(
    "date* *date *datum* fecha data dato дата *日期* *日付* *年月* *날짜* time timestamp zeit* "
    "period* periodo yyyy* year jahr annee ano anno jaar rok год month monat mois mes mese maand "
    "week woche semaine semana day quarter quartal trimestre tarih"
)
IDENTIFIER = Vocabulary("id no nr number code sku item index row line case label name article *#*")
_CODE = Vocabulary("id no nr number *nummer code order center centre document doc account org *#*")
ITEM = Vocabulary(
    "item* sku material* product* produkt* produit* article* artikel* articulo* part commodity"
)
TOTAL = Vocabulary(
    "total* subtotal* grand sum summe gesamt* insgesamt somme suma totaal razem итого всего "
    "*合计* *合計* average avg mean mittelwert durchschnitt moyenne promedio"
)
ALL = Vocabulary("all alle tous todos")
REMARK = Vocabulary("source* note notes quelle* fuente fonte exported generated #* ©*")
NO_VALUE = Vocabulary("na n/a n.a nan null none nil nd n.d k.a missing n/e w x inf infinity")

_MOVEMENT_HEADER = re.compile(
    r"(?:movement|move|mvmt|mvt|transaction|trans|txn|trx|entry|posting)[ ._]*(?:type|code)"
    r"|^(?:movement|mvt|mvty|bwa|bwart|bewegungsart|buchungsart|direction|in ?/ ?out)$"
)

_MONTH_NAMES = (
    "january januar januari janner janvier janeiro enero gennaio styczen stycznia январь января",
    "february februar februari fevrier fevereiro febrero febbraio luty lutego февраль февраля",
    "march marz maerz mars marts marzo marco maart mrz mrt marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maio maggio mei maj maja май мая",
    "june juni juin junio junho giugno czerwiec czerwca июнь июня",
    "july juli juillet julio julho luglio lipiec lipca июль июля",
    "august augustus augusti aout agosto sierpien sierpnia август августа",
    "september septembre septiembre setembro settembre wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre outubro ottobre pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dezembro dicembre desember grudnia grudzien декабрь "
    "декабря",
)
# Czech, Finnish, Hungarian, Indonesian and Turkish, whose starts would clash with those above.
_WHOLE_MONTH_NAMES = (
    "leden ledna tammikuu ocak oca",
    "unor unora helmikuu subat sub",
    "brezen brezna maaliskuu marcius maret mart",
    "duben dubna huhtikuu aprilis nisan nis",
    "kveten kvetna toukokuu majus mayis may\u0131s",
    "cerven cervna kesakuu junius haziran haz",
    "cervenec cervence heinakuu julius temmuz tem",
    "srpen srpna elokuu augusztus agustus agustos agu",
    "zari syyskuu szeptember eylul eyl",
    "rijen rijna lokakuu ekim eki",
    "listopadu marraskuu kasim kas\u0131m kas",
    "prosinec prosince joulukuu aralik aral\u0131k ara",
)
# Each name, and each start of one with three letters or more. "jui" could be either of two.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in normalise_text(names).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
} | {name: n for n, names in enumerate(_WHOLE_MONTH_NAMES, start=1) for name in names.split()}


def names_an_amount(header: str) -> bool:
    return PRICE.within(header) or DEMAND.within(header)


def names_movements(header: str) -> bool:
    return bool(_MOVEMENT_HEADER.search(normalise_text(header)))


def names_a_code(header: str) -> bool:
    """As "Sales order" and "Cost center" do, and "Qty on order" does not."""
    *first, last = re.split(r"[\s._-]+", normalise_text(header).strip(" .:"))
    return len(first) < 2 and _CODE.names(last)


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty or holds a mark for no value, such as `.`, `n/a` or `#DIV/0!`."""
    if not isinstance(cell, str):
        return False
    is_error = bool(re.fullmatch(r"#[A-Z/0]+[!?]?", cell))
    return is_error or not any(map(str.isalnum, cell)) or NO_VALUE.names(cell.strip("()<>-"))
