"""The ideas in a header. `unitsInStock`, `Lagerbestand` and `qtd_estoque` all have the idea STOCK.

The words are English, German, French, Spanish and Portuguese, without accents, and in the singular where a plural
only adds a letter or two.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache

UNKNOWN = "?"  # the idea of any word that is not listed
WORDS = {
    "ITEM": "item product prod article art part material goods drug medicine commodity variant artikel produkt ware "
    "produit articulo producto produto artigo mercadoria",
    "SKU": "sku plu",
    "BARCODE": "barcode ean upc gtin asin isbn",
    "CODE": "id code no nr n num nbr number key identifier ref reference nummer numero cod codigo referencia clave",
    "NAME": "name description desc title label bezeichnung beschreibung nom libelle designation nombre descripcion "
    "nome descricao",
    "CATEGORY": "category group family class type department dept kategorie gruppe categorie famille categoria "
    "familia grupo tipo",
    "PLACE": "location loc store shop warehouse whse wh site branch depot plant outlet facility center centre lager "
    "lagerort filiale standort werk magasin entrepot boutique tienda almacen sucursal bodega loja armazem filial",
    "SUPPLIER": "supplier vendor lieferant fournisseur proveedor fornecedor",
    "CUSTOMER": "customer client member buyer user kunde cliente",
    "QTY": "quantity quantities qty qnt quant units pcs pc piece count cnt bottles menge anzahl stuck stueck stk "
    "stuckzahl quantite qte unites cantidad cant unidades uds pieza quantidade qtd qtde peca",
    "UNIT": "unit each per einzel unitaire unitario unitaria unidad unidade unite",
    "VOLUME": "volume volumen",
    "MEASURE": "kg kilo litre liter ton tonne lb",
    "SOLD": "sold demand distributed dispensed issued consumed consumption usage used verkauft absatz verbrauch "
    "nachfrage vendu demande consommation vendido vendida demanda consumo",
    "SALES": "sale selling sell retail verkauf vk vente venta venda",
    "OUT": "out outgoing abgang sortie salida saida",
    "ORDER": "order ordered so auftrag bestell bestellung bestellt commande pedido pedida orden encomenda",
    "INVOICE": "invoice invoiced bill billing billed ticket rechnung beleg facture factura fatura",
    "TRANSACTION": "transaction trans txn posting document doc buchung transaccion transacao",
    "LINE": "line detail position ligne linea linha",
    "PURCHASE": "purchase purchased purchasing po buy buying einkauf ek achat compra",
    "SHIP": "ship shipped shipping shipment delivery delivered dispatch liefer lieferung versand livraison "
    "entrega envio",
    "RECEIVED": "received receipt receiving arrival arrived eingang erhalten reception recu recepcion recibido "
    "recibida entrada recebido recebida recebimento",
    "EXPECTED": "expected promised due scheduled planned estimated eta termin prevu prevista previsto",
    "STOCK": "stock inventory inv onhand soh qoh balance bestand inventaire existencia inventario estoque saldo",
    "AVAILABLE": "available avail verfugbar disponible disponivel",
    "ON_ORDER": "onorder intransit incoming inbound unterwegs encommande entransito emtransito",
    "CLOSING": "end ending closing close final current level actual remaining aktuell schluss actuel fin atual",
    "OPENING": "start starting initial opening open begin beginning anfang debut inicial inicio",
    "PRICE": "price rate preis prix tarif precio preco pvp",
    "COST": "cost kosten cout costo coste custo",
    "STANDARD": "standard std list net gross netto brutto ht ttc",
    "TOTAL": "total sum gesamt summe",
    "AMOUNT": "amount amt",
    "MONEY": "value revenue turnover spent profit margin subtotal umsatz betrag wert montant valeur importe valor "
    "ingreso receita faturamento",
    "CURRENCY": "usd eur euro gbp inr brl rmb mxn chf dollar",
    "DATE": "date datum fecha data dt ds timestamp datetime time period periode periodo calendar",
    "CREATED": "created creation placed",
    "DAY": "day daily tag jour dia",
    "WEEK": "week weekly wk kw woche kalenderwoche semaine semana",
    "MONTH": "month monthly monat mois mes",
    "YEAR": "year yr jahr annee ano anio",
    "LEAD": "leadtime lead lieferzeit wiederbeschaffungszeit delai plazo prazo",
    "STATUS": "status state statut etat estado situacao",
    # These make a column something else, whatever its other words: `Reorder qty` is no quantity sold.
    "OTHER": "forecast predicted prediction target budget average avg mean min minimum max maximum reorder safety "
    "return returned refund discount tax vat freight fee weight size percent pct ratio index rank score flag last "
    "previous next lag modified updated edited birth expiry expiration stockout outofstock lost reserved committed "
    "adjustment transfer hour minute quarter weekday holiday promo promotion season country region city zip postal "
    "address phone email employee rep person to from row unnamed sub mindest melde retoure rabatt mwst gewicht remise "
    "tva retour poids descuento iva devolucion peso minimo desconto frete hora",
    "": "of the in on at de del du des la le en do da dos em pro par por",
}
_IDEAS = {word: idea for idea, words in WORDS.items() for word in words.split()}
_ENDINGS = ("", "s", "e", "n", "es", "en")  # plurals, and what joins the parts of a German word
_SHORT_PARTS = ("id", "no", "nr", "in", "on", "of")  # other parts of a word have three letters or more
LONGEST_WORD = 40


@cache
def ideas_of(header: str) -> frozenset[str]:
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", header) if not unicodedata.combining(letter))
    plain = re.sub(r"\b[A-Z]{1,3}\d\w*", "0", plain)  # a code, such as N02BA, has no words
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    words = re.findall(r"[^\W\d_]+|\d+", spaced.casefold())
    ideas: set[str] = set()
    while words:
        length = next((n for n in (3, 2) if "".join(words[:n]) in _IDEAS), 1)  # `on hand` is one word
        word, words = "".join(words[:length]), words[length:]
        ideas |= _of_word(word) or {UNKNOWN}
    ideas |= {"CURRENCY"} if re.search("[$€£]", header) else set()
    return frozenset(ideas - {""} or {UNKNOWN})


def _of_word(word: str, *, is_part: bool = False) -> frozenset[str]:
    """Of a listed word, or of one that is wholly made of listed words. Otherwise none."""
    if word in _IDEAS and (not is_part or len(word) > 2 or word in _SHORT_PARTS):
        return frozenset({_IDEAS[word]})
    for ending in _ENDINGS:
        if word.endswith(ending) and (stem := word.removesuffix(ending)) in _IDEAS and len(stem) > 3 - (ending == "s"):
            return frozenset({_IDEAS[stem]})
    return _of_compound(word) if not is_part and len(word) <= LONGEST_WORD else frozenset()


@cache
def _of_compound(word: str) -> frozenset[str]:
    for cut in range(len(word) - 2, 1, -1):
        if (head := _of_word(word[:cut], is_part=True)) and (
            tail := _of_word(word[cut:], is_part=True) or _of_compound(word[cut:])
        ):
            return head | tail
    return frozenset()
