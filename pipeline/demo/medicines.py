"""The words that the catalogue is made of: real generic names, invented suppliers and depots."""

from typing import NamedTuple


class Category(NamedTuple):
    name: str
    peak_day_of_year: int
    swing: float  # the peak is exp(2 x swing) times the trough
    box_cost: float  # of a typical box of 28
    is_promoted: bool  # only what is sold over the counter
    medicines: str  # each name, then its strengths in mg


# fmt: off
CATEGORIES = (
    Category("Antibiotics", 15, 0.40, 4.5, False,
             "Amoxicillin 250 500, Azithromycin 250 500, Cefalexin 250 500, Ciprofloxacin 250 500 750, "
             "Clarithromycin 250 500, Doxycycline 50 100, Flucloxacillin 250 500, Metronidazole 200 400, "
             "Nitrofurantoin 50 100, Trimethoprim 100 200"),
    Category("Allergy", 150, 0.70, 2.0, True,
             "Cetirizine 5 10, Loratadine 10, Desloratadine 5, Fexofenadine 30 120 180, Levocetirizine 5, "
             "Chlorphenamine 4, Promethazine 10 25, Bilastine 20"),
    Category("Cough and cold", 5, 0.75, 2.4, True,
             "Guaifenesin 200 400 600, Acetylcysteine 200 600, Ambroxol 30 60, Bromhexine 8, "
             "Dextromethorphan 15 30, Pseudoephedrine 30 60"),
    Category("Pain relief", 20, 0.15, 1.5, True,
             "Paracetamol 325 500 1000, Ibuprofen 200 400 600, Naproxen 250 500, Aspirin 300 500, Diclofenac 25 50"),
    Category("Cardiovascular", 0, 0.03, 2.2, False,
             "Amlodipine 2.5 5 10, Atorvastatin 10 20 40 80, Bisoprolol 1.25 2.5 5 10, Candesartan 4 8 16 32, "
             "Clopidogrel 75, Furosemide 20 40, Lisinopril 2.5 5 10 20, Losartan 25 50 100, Ramipril 1.25 2.5 5 10, "
             "Rosuvastatin 5 10 20, Simvastatin 10 20 40, Spironolactone 25 50 100, Warfarin 1 3 5"),
    Category("Diabetes", 0, 0.03, 6.0, False,
             "Metformin 500 850 1000, Gliclazide 40 80, Glimepiride 1 2 4, Sitagliptin 25 50 100, "
             "Pioglitazone 15 30 45, Dapagliflozin 5 10"),
    Category("Digestive", 210, 0.12, 2.6, False,
             "Omeprazole 10 20 40, Lansoprazole 15 30, Pantoprazole 20 40, Esomeprazole 20 40, Famotidine 20 40, "
             "Loperamide 2, Ondansetron 4 8, Mesalazine 400 800"),
    Category("Nervous system", 0, 0.05, 3.5, False,
             "Sertraline 25 50 100, Citalopram 10 20 40, Fluoxetine 10 20, Mirtazapine 15 30 45, "
             "Amitriptyline 10 25 50, Lamotrigine 25 50 100 200, Levetiracetam 250 500 1000, Donepezil 5 10, "
             "Quetiapine 25 100 200, Sumatriptan 50 100"),
    Category("Specialist", 0, 0.0, 38.0, False,
             "Imatinib 100 400, Capecitabine 150 500, Tacrolimus 0.5 1 5, Mycophenolate 250 500, Letrozole 2.5, "
             "Bicalutamide 50 150, Riluzole 50, Valganciclovir 450"),
)
# fmt: on
BOX_SIZES = (28, 56, 84)

QUOTED_DAYS = {
    "Example Generics": 14,
    "Sample Laboratories": 14,
    "Placeholder Pharma": 18,
    "Fictional Formulations": 21,
    "Imaginary Imports": 24,
    "Make-Believe Medicines": 28,
}
SLIPPING_SUPPLIER = "Fictional Formulations"
MINIMUM_SUPPLIER = "Example Generics"
FREIGHT_SUPPLIER = "Make-Believe Medicines"
FRIDAY_SUPPLIER = "Imaginary Imports"


class Depot(NamedTuple):
    name: str
    size: float  # its demand, relative to the first depot's
    range_share: float  # the share of the catalogue that it stocks
    transit_days: int  # from the warehouse


WAREHOUSE = "Warehouse"
DEPOTS = (Depot("Central", 1.0, 1.0, 2), Depot("North", 0.55, 0.8, 4), Depot("South", 0.35, 0.6, 3))
# Between depots, each way: the cost of a box, the days, and the boxes that a van holds.
LANES = (("Central", "North", 0.04, 1, 2000), ("Central", "South", 0.03, 1, 2000), ("North", "South", 0.08, 2, 500))
CRITICAL_CATEGORY = "Specialist"  # its customers wait, too
POLLEN_CATEGORY = "Allergy"
CAMPAIGN_CATEGORY = "Pain relief"
COUNTRY = "NL"
KG_PER_TABLET = 0.0015  # with its packaging
SHORT_LIFE_DAYS = 180
