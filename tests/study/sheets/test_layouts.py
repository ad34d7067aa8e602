"""Target sheets as planners keep them: each is read right, with a warning for what is skipped."""

import random
import warnings

import pytest
from openmdao.utils.units import convert_units
from workbooks import Dressed, Hidden, is_plain, save, struck, turned

from omfamily import StudyError, Target, load_study
from omfamily.errors import FamilyWarning

UNITS = {"capacity": "lbf", "area": "inch**2", "number_size": "inch", "aspect_ratio": None}
HEAD = ["name", "variant", "capacity", "area"]
HOME, TRAVEL = ["home", "digital", 300, 130], ["travel", "digital", 280, 120]
ROWS = [HOME, TRAVEL]
OLD = ["retired", "digital", 250, 100]
CM2 = [[*row[:3], row[3] * 6.4516] for row in ROWS]
METRIC = [[*row[:2], row[2] * 4.44822162, row[3]] for row in CM2]
SPANS = [["home", "digital", 300, 320, 130], ["travel", "digital", 280, 300, 120]]
_ = None
JUMBLES = 100


def wanted(capacity="equals", area="equals", **more):
    return {
        name: {"capacity": {capacity: load} | more, "area": {area: size}}
        for name, _, load, size in ROWS
    }


CLEAN, AT_LEAST, BOTH = wanted(), wanted("at_least"), wanted("at_least", "at_most")
WEIGHED = wanted(weight=2)
RANGES = {
    name: {"capacity": {"at_least": low, "at_most": high}, "area": {"equals": area}}
    for name, _, low, high, area in SPANS
}


def headed(*headings, rows=ROWS):
    return [[*HEAD[:2], *headings], *rows]


def shown(column, number_format, rows=ROWS):
    return [
        HEAD,
        *([*r[:column], Dressed(r[column], number_format), *r[column + 1 :]] for r in rows),
    ]


def typed(form, rows=ROWS):
    return [HEAD, *([*row[:2], form.format(row[2], row[2] + 20), row[3]] for row in rows)]


def beside(heading, *cells, at=4, rows=(HEAD, *ROWS)):
    return [[*row[:at], own, *row[at:]] for row, own in zip(rows, (heading, *cells), strict=True)]


# name: rows, the right targets, and words of the warning if one is due
READ = {
    "units in the format": (shown(3, '0 "cm²"', CM2), CLEAN),
    "escaped units in the format": (shown(3, r"#,##0.0\ \c\m\²", CM2), CLEAN),
    "units in each section": (shown(3, '0" sq cm";[Red]-0" sq cm";"-"', CM2), CLEAN),
    "a side in the format": (shown(2, '"≥ "0'), AT_LEAST),
    "a side and units in the format": (shown(2, '"min. "0" lb"'), AT_LEAST),
    "a side after the number in the format": (shown(2, '0"+"'), AT_LEAST),
    "units above": ([[_, _, "lbf", "cm²"], HEAD, *CM2], CLEAN),
    "units far above": ([["Units", _, "N", "[cm2]"], [], HEAD, *METRIC], CLEAN),
    "units beside a title": ([["Spring range", _, "N", "cm²"], HEAD, *METRIC], CLEAN),
    "sides above": ([[_, _, "at least"], HEAD, *ROWS], AT_LEAST),
    "sides and units above": ([[_, _, "Min", "Max"], [_, _, "N", "cm²"], HEAD, *METRIC], BOTH),
    "a side with units above": ([[_, _, "≥ (N)", "max, in cm²"], HEAD, *METRIC], BOTH),
    "a side merged above": (
        [[_, _, Dressed("Minimum", over=2)], HEAD, *ROWS],
        wanted("at_least", "at_least"),
    ),
    "banners above": ([["Product", _, "Mechanical", "Looks"], HEAD, *ROWS], CLEAN),
    "a banner of targets": ([[_, _, Dressed("Targets", over=2)], HEAD, *ROWS], CLEAN),
    "an author called Max": ([[_, "Author", "Max"], [], HEAD, *ROWS], CLEAN, "Max"),
    "dates and revisions above": ([["Rev", "B", "Issued", 2026], HEAD, *ROWS], CLEAN),
    "labelled units": ([HEAD, ["Units", _, "lbf", "cm²"], *CM2], CLEAN),
    "units labelled under the variant": ([HEAD, [_, "UoM:", "N", "cm2"], *METRIC], CLEAN),
    "units with dashes": ([HEAD, ["-", "-", "(N)", "(cm^2)"], *METRIC], CLEAN),
    "units and types": ([HEAD, ["[text]", "[text]", "N", "cm²"], *METRIC], CLEAN),
    "units last": ([HEAD, *METRIC, [], ["Unit", _, "newtons", "sq. cm"]], CLEAN),
    "hidden units": ([HEAD, Hidden([_, _, "N", "cm²"]), *METRIC], CLEAN),
    "labelled sides": ([HEAD, ["Type", _, "min", "max"], *ROWS], BOTH),
    "sides then units": ([HEAD, [_, _, ">=", "<="], ["Unit", _, "N", "cm²"], *METRIC], BOTH),
    "better ways": ([HEAD, ["Goal", _, "higher is better", "lower is better"], *ROWS], BOTH),
    "explanations": ([HEAD, [_, _, "What it can weigh", "Of the cover"], *ROWS], CLEAN, "weigh"),
    "units in a title": ([["All areas in cm²"], HEAD, *CM2], CLEAN, "read in cm²"),
    "units in brackets in a title": ([["Plan (N, cm²)"], [], HEAD, *METRIC], CLEAN, "read in N"),
    "units as a pair above": ([["Units:", "N and cm²"], [], HEAD, *METRIC], CLEAN, "read in N"),
    "units in a footnote": (
        [HEAD, *METRIC, [], ["Note: capacity in N, area in square centimetres."]],
        CLEAN,
        "read in N",
    ),
    "units in a legend": (
        [HEAD, *METRIC, [], ["Legend"], ["capacity", "N"], ["area", "cm²"]],
        CLEAN,
        "read in cm²",
    ),
    "units in a comment": (
        [[*HEAD[:3], Dressed("area", comment="in cm²")], *CM2],
        CLEAN,
        "read in cm²",
    ),
    "a title that only mentions units": ([["For loads over 100 kg"], HEAD, *ROWS], CLEAN, "100 kg"),
    "prices in pounds": ([["Prices in kg of gold"], HEAD, *ROWS], CLEAN, "gold"),
    "a comment on a cell": (
        [HEAD, [*HOME[:3], Dressed(130, comment="ask sales")], TRAVEL],
        CLEAN,
        "ask sales",
    ),
    "a total": ([HEAD, *ROWS, ["Total", "digital", 580, 250]], CLEAN, "Total"),
    "a stale total": ([HEAD, *ROWS, ["TOTAL:", _, 830, 350]], CLEAN, "TOTAL"),
    "a total on top": ([HEAD, ["Grand Total", _, 580, 250], *ROWS], CLEAN, "Grand Total"),
    "a total without a name": ([HEAD, *ROWS, [_, _, 580, 250]], CLEAN, "row 4"),
    "a total under the variant": ([HEAD, *ROWS, [_, "Sum", 580, 250]], CLEAN, "Sum"),
    "a subtotal": ([HEAD, *ROWS, ["Digital total", "digital", 580, 250]], CLEAN, "Digital total"),
    "averages": ([HEAD, *ROWS, ["Avg.", "digital", 290, 125]], CLEAN, "Avg."),
    "extremes": ([HEAD, *ROWS, ["Min", _, 280, 120], ["Max", "digital", 300, 130]], CLEAN, "Max"),
    "formulas": (
        [HEAD, *ROWS, ["Whole", _, Dressed("=SUM(C2:C3)"), Dressed("=AVERAGE(D2:D3)")]],
        CLEAN,
        "Whole",
    ),
    "weights": ([HEAD, *ROWS, ["Weight", "digital", 2, 1]], WEIGHED, "weights: capacity 2"),
    "weights above": ([["Importance weight", _, 2, 1], HEAD, *ROWS], WEIGHED, "weights"),
    "weights in words": ([HEAD, ["Weighting", _, "high", "low"], *ROWS], CLEAN, "Weighting"),
    "priorities": ([HEAD, ["Priority", "digital", 1, 2], *ROWS], CLEAN, "Priority"),
    "tolerances": ([HEAD, *ROWS, ["Tolerance", _, "±5%", "±2"]], CLEAN, "Tolerance"),
    "sides in banners": ([[_, _, "Performance (min)", "Size (max)"], HEAD, *ROWS], BOTH, "C1"),
    "units in explanations": (
        [HEAD, [_, _, "What it can weigh in N", "Of the cover, cm²"], *METRIC],
        CLEAN,
        "applied to area",
    ),
    "a header of three merged rows": (
        [
            [*(Dressed(own, down=3) for own in HEAD[:2]), Dressed("capacity", over=2), _, "area"],
            [_, _, "from", "to"],
            [_, _, "lb", "lb", "in2"],
            *SPANS,
        ],
        RANGES,
    ),
    "a banner over products in columns": (
        [[_, Dressed("Home line", over=2)], *turned([["Spec", *HEAD[1:]], *ROWS])],
        CLEAN,
        "Home line",
    ),
    "clauses beside products in columns": (
        turned([HEAD, ["Ref", _, 4.1, 4.2], *ROWS, ["Test method", _, "EN 1", "ISO 22"]]),
        CLEAN,
        "'Ref'",
    ),
    "numbered rows beside products in columns": (turned([["No.", 1, 2, 3], HEAD, *ROWS]), CLEAN),
    "a competitor": ([HEAD, *ROWS, ["Competitor A", *OLD[1:]]], CLEAN, "Competitor A"),
    "a sum beside an average": ([HEAD, *ROWS, [_, _, 580, 125]], CLEAN, "row 4"),
    "weights in per cent": ([HEAD, *ROWS, ["Weight %", _, 2, 1]], WEIGHED, "weights"),
    "numbered headings": (headed("1. Capacity", "REQ-02 Area (cm²)", rows=CM2), CLEAN),
    "a year in a heading": (headed("capacity", "Area 2027 (cm²)", rows=CM2), CLEAN, "Area 2027"),
    "units that suit a missing column": (beside("Digits (mm)", 20, 25), CLEAN, "'number_size'"),
    "a hidden row": ([HEAD, HOME, Hidden(OLD), TRAVEL], CLEAN, "('retired'): hidden"),
    "a hidden twin": ([HEAD, Hidden([*HOME[:2], 1, "x"]), *ROWS], CLEAN, "hidden"),
    "a hidden column": (
        beside(Dressed("capacity", hides_column=True), 1, 2),
        CLEAN,
        "column E ('capacity'): hidden",
    ),
    "hidden variants": ([["name", Dressed("variant", hides_column=True), *HEAD[2:]], *ROWS], CLEAN),
    "a struck row": ([HEAD, *ROWS, struck(OLD)], CLEAN, "('retired'): struck"),
    "a struck name": ([HEAD, [*struck(OLD[:1]), *OLD[1:]], *ROWS], CLEAN, "retired"),
    "a struck cell": (beside("aspect_ratio", *struck([1]), _), CLEAN, "cell E2"),
    "a struck heading": (beside(*struck(["aspect_ratio"]), 1, 1), CLEAN, "struck"),
    "an old value struck": ([HEAD, [*HOME[:3], Dressed(130, was="125")], TRAVEL], CLEAN, "125"),
    "undecided": (beside("aspect_ratio", "TBD", "?"), CLEAN, "TBD"),
    "pounds and square inches": (headed("Capacity (lbs)", "Area [in2]"), CLEAN),
    "units without brackets": (headed("Capacity, lb", "Area sq in"), CLEAN),
    "units in the name": (headed("capacity_N", "area_cm2", rows=METRIC), CLEAN),
    "units after in": (headed("Capacity in N", "Area in cm²", rows=METRIC), CLEAN),
    "units after a slash": (headed("Capacity / N", "Area / cm²", rows=METRIC), CLEAN),
    "units on a second line": (headed("Capacity\n(N)", "AREA\nCM2", rows=METRIC), CLEAN),
    "kilograms": (typed("{} kg", [[*r[:2], r[2] * 0.45359237, r[3]] for r in ROWS]), CLEAN),
    "two systems": ([HEAD, [*HOME[:2], "300 lb (136 kg)", 130], TRAVEL], CLEAN),
    "target words": (headed("Target capacity", "Area (target)*"), CLEAN),
    "sides in brackets": (headed("Capacity (min)", "Area (max.)"), BOTH),
    "sides and units": (headed("Min. capacity (N)", "Area (max, cm²)", rows=METRIC), BOTH),
    "sides as signs": (headed("Capacity ≥", "area <="), BOTH),
    "sides run together": (headed("minCapacity", "area_max"), BOTH),
    "a side that is also a parameter": (headed("Min capacity", "Max area"), BOTH, "'max_area'"),
    "at least in words": (typed("{} or more"), AT_LEAST),
    "no less than": (typed("no less than {} lb"), AT_LEAST),
    "up to": (typed("up to {}"), wanted("at_most")),
    "not more than": (typed("not more than {}"), wanted("at_most")),
    "max without a space": (typed("max.{}"), wanted("at_most")),
    "roughly": (typed("~{}*"), CLEAN),
    "a range": (typed("{}-{}"), RANGES),
    "a range with units": (typed("{} lb – {} lb"), RANGES),
    "a range in words": (typed("between {} and {} lbf"), RANGES),
    "a range from to": (typed("from {} to {}"), RANGES),
    "a range with dots": (typed("{}..{}"), RANGES),
    "a range in brackets": (typed("[{}, {}]"), RANGES),
    "a range of two sides": (typed("≥{} ≤{}"), RANGES),
    "a tolerance": (
        [HEAD, [*HOME[:2], "310 ± 10", 130], [*TRAVEL[:2], "290+/-10 lb", 120]],
        RANGES,
    ),
    "min and max": (headed("capacity min", "capacity max", "area", rows=SPANS), RANGES),
    "min and max in brackets": (
        headed("Capacity (min) [lb]", "Capacity (max)", "area", rows=SPANS),
        RANGES,
    ),
    "from and to": (headed("Capacity from", "to", "area", rows=SPANS), RANGES),
    "min and max under a merged heading": (
        [
            [
                Dressed("Name", down=2),
                Dressed("Variant", down=2),
                Dressed("Capacity", over=2),
                _,
                "Area",
            ],
            [_, _, "Min", "Max"],
            *SPANS,
        ],
        RANGES,
    ),
    "min and max under one heading": (
        [[*HEAD[:3], _, "area"], [_, _, "lower", "upper", "target"], *SPANS],
        RANGES,
    ),
    "names on the lower line": (
        [[_, _, "Capacity (lb)", _, "Area"], ["Name", "Variant", "min", "max", "in²"], *SPANS],
        RANGES,
    ),
    "names on the upper line": (
        [["Name", "Variant", "Targets"], [_, _, "Capacity", "Area"], *ROWS],
        CLEAN,
    ),
    "min and max above": (
        [[_, _, "min", "max"], [*HEAD[:3], "capacity", "area"], *SPANS],
        RANGES,
    ),
    "a column of units": (beside("Unit", "cm²", "in²", rows=[HEAD, CM2[0], TRAVEL]), CLEAN),
    "units without a heading": (beside(_, "cm²", "cm²", rows=[HEAD, *CM2]), CLEAN),
    "a column of sides": (beside(_, "≥", "≥", at=2), AT_LEAST),
    "a named column of sides": (beside("Capacity type", "min", "min"), AT_LEAST),
    "a column of weights": (beside("capacity weight", 2, 2), WEIGHED),
    "a price": (beside("Price", 19.9, "€ 25"), CLEAN, "Price"),
    "an owner first": (beside("Owner", "sales", "export", at=0), CLEAN, "Owner"),
    "a launch date": (beside("Launch date", "2027-03-01", "Q3"), CLEAN, "Launch date"),
    "a sales area": (beside("Sales area", "EU", "US"), CLEAN, "Sales area"),
    "last year's capacity": (beside("Capacity 2025", 1, 2), CLEAN, "Capacity 2025"),
    "a design variable": (beside("cover_width", 11, 12), CLEAN, "cover_width"),
    "a product's weight": (beside("Weight (kg)", 1.1, 0.8), CLEAN, "Weight (kg)"),
    "a status": (beside("Status", "active", "on hold"), CLEAN, "'travel' was read although"),
    "numbers and codes": (
        beside("No.", 1, 2, at=0, rows=beside("SKU", "S1", "S2", at=0)),
        CLEAN,
        "SKU",
    ),
    "a scribble": ([HEAD, [*HOME, _, "check!"], TRAVEL], CLEAN, "check!"),
    "model and type": ([["Model", "Type", *HEAD[2:]], *ROWS], CLEAN),
    "an unusual name heading": ([["Scale", "Display", *HEAD[2:]], *ROWS], CLEAN),
    "no name heading": ([[_, *HEAD[1:]], *ROWS], CLEAN),
    "names last": ([row[::-1] for row in (HEAD, *ROWS)], CLEAN),
    "ditto marks": ([HEAD, HOME, ["travel", '"', 280, 120]], CLEAN),
    "sections by variant": (
        [["name", *HEAD[2:]], ["Digital scales"], *([row[0], *row[2:]] for row in ROWS)],
        CLEAN,
    ),
    "sections by market": ([HEAD, ["Europe"], HOME, [], ["Asia"], TRAVEL], CLEAN, "Asia"),
    "a merged section": ([HEAD, [Dressed("Europe", over=4)], *ROWS], CLEAN, "Europe"),
    "a change log": (
        [HEAD, *ROWS, [], ["Date", "By", "Change"], ["2026-05-01", "sales", "raised to 300"]],
        CLEAN,
        "raised to 300",
    ),
    "a signature": ([HEAD, *ROWS, ["Approved by:", "planning"]], CLEAN, "Approved"),
    "two tables": (
        [
            HEAD,
            HOME,
            [],
            ["Export"],
            ["name", "variant", "area (cm²)", "capacity"],
            [*CM2[1][:2], CM2[1][3], 280],
        ],
        CLEAN,
        "Export",
    ),
    "a table for each attribute": (
        [*(row[:3] for row in (HEAD, *ROWS)), [], *([row[0], row[3]] for row in (HEAD, *ROWS))],
        CLEAN,
    ),
    "a repeated header": ([HEAD, [_, _, "N", "cm²"], METRIC[0], HEAD, METRIC[1]], CLEAN),
    "a sign in the format": (shown(2, "+0;-0"), CLEAN),
    "sides in sentences above": (
        [[_, _, "must be at least", "should not exceed"], HEAD, *ROWS],
        BOTH,
    ),
    "sides in a title": (
        [["Capacities are minimums; area is an upper limit"], HEAD, *ROWS],
        BOTH,
        "read as at most",
    ),
    "bare numbers above": ([[_, _, 2, 1], HEAD, *ROWS], CLEAN, "row 1 were not used"),
    "footnote marks": (headed("Capacity¹", "Area (in²) [2]"), CLEAN),
    "an uneven tolerance": (typed("{} +20/-0"), RANGES),
    "a cell against its column": (
        [headed("capacity max", "area")[0], *typed("≥{}")[1:]],
        AT_LEAST,
        "says otherwise",
    ),
    "both systems": (
        beside("capacity (kg)", 136, 127, rows=headed("capacity (lb)", "area")),
        CLEAN,
    ),
    "today and target": (
        [
            [*HEAD[:3], _, Dressed("area", over=2)],
            [_, _, "Current", "Target", "Target", "Tolerance"],
            *([*row[:2], 250, *row[2:], 5] for row in ROWS),
        ],
        CLEAN,
        "Current",
    ),
    "a banner of today's values": (
        [
            [_, _, Dressed("Actual", over=2), _, Dressed("Target", over=2)],
            [*HEAD, *HEAD[2:]],
            *([*row[:2], 1, 2, *row[2:]] for row in ROWS),
        ],
        CLEAN,
        "Actual",
    ),
    "units before the values": (beside("Unit", "cm²", "cm²", at=3, rows=[HEAD, *CM2]), CLEAN),
    "a business unit": (beside("Unit", "Consumer", "Export"), CLEAN, "Unit"),
    "subtotals by market": (
        [HEAD, HOME, ["Total Europe", *HOME[1:]], TRAVEL, ["Total Asia", *TRAVEL[1:]]],
        CLEAN,
        "Total Asia",
    ),
    "a fleet average": ([HEAD, *ROWS, ["Fleet average", "digital", 291, 128]], CLEAN, "Fleet"),
    "grouped by variant": (
        [["variant", "name", *HEAD[2:]], ["digital", "home", 300, 130], [_, "travel", 280, 120]],
        CLEAN,
        "holds for the empty cells",
    ),
    "a row of minima and one of maxima": (
        [
            [*HEAD[:2], "Limit", *HEAD[2:]],
            *([*row[:2], "min", row[2], row[4]] for row in SPANS),
            *([*row[:2], "max", row[3]] for row in SPANS),
        ],
        {name: own | {"area": {"at_least": own["area"]["equals"]}} for name, own in RANGES.items()},
    ),
    "in columns": (turned([HEAD, *ROWS]), CLEAN),
    "in columns, under a title": ([["Spring range"], [], *turned([[_, *HEAD[1:]], *ROWS])], CLEAN),
    "in columns, with units": (
        turned([["Requirement", *HEAD[1:]], ["Unit", _, "N", "cm²"], *METRIC]),
        CLEAN,
    ),
    "in columns, with sides last": (turned([HEAD, *ROWS, ["Limit", _, "≥", "≤"]]), BOTH),
    "in columns, with weights": (turned([HEAD, ["Weight", _, 2, 1], *ROWS]), WEIGHED, "weights"),
    "in columns, with an average": (
        turned([HEAD, *ROWS, ["Average", _, 290, 125]]),
        CLEAN,
        "Average",
    ),
    "in columns, with a price": (turned(beside("Price", 19, 25)), CLEAN, "row 5 ('Price')"),
    "in columns, with notes": (
        turned([HEAD, *ROWS, ["Notes", _, "agreed in 2026", "open"]]),
        CLEAN,
        "agreed",
    ),
    "in columns, in groups": (turned([["Group", "General", "Use", "Looks"], HEAD, *ROWS]), CLEAN),
    "in columns, with a footnote": ([*turned([HEAD, *CM2]), [], ["Areas in cm²"]], CLEAN, "cm²"),
    "in columns, one hidden": (
        turned([HEAD, *ROWS, [Dressed("retired", hides_column=True), *OLD[1:]]]),
        CLEAN,
        "column D ('retired'): hidden",
    ),
    "in columns, with min and max": (
        turned(headed("capacity min", "capacity max", "area", rows=SPANS)),
        RANGES,
    ),
    "in columns, with a merged variant": (
        [
            ["Product", "home", "travel"],
            ["Variant", Dressed("digital", over=2)],
            *turned([HEAD, *ROWS])[2:],
        ],
        CLEAN,
    ),
    "a list of requirements": (
        [
            ["Product", "Variant", "Requirement", "Relation", "Value", "Unit"],
            ["home", "digital", "Capacity", "≥", 300, "lb"],
            [_, _, "Area", "=", CM2[0][3], "cm²"],
            ["travel", "digital", "Capacity", "at least", 280],
            ["travel", "digital", "Area", _, 120, "in²"],
        ],
        AT_LEAST,
    ),
    "a list with min and max": (
        [
            ["Product", "Variant", "Attribute", "Min", "Target", "Max"],
            *([*row[:2], "capacity", row[2], _, row[3]] for row in SPANS),
            *([*row[:2], "area", _, row[4]] for row in SPANS),
        ],
        RANGES,
    ),
}

REFUSED = {
    "cell C1: unknown column 'Capacty (lb)'; did you mean 'capacity'": headed(
        "Capacty (lb)", "area"
    ),
    "cell E1: unknown column 'aera'; did you mean 'area'": beside("aera", 1, 2),
    "cell E1: unknown column 'Aspect'; did you mean 'aspect_ratio'": beside("Aspect", 1, 1),
    "cell C1: unknown column 'Cap.'": headed("Cap.", "area"),
    "cell E1: unknown column 'Quantitiy'": beside("Quantitiy", 1, 2),
    "cell E1: unknown column 'cover_gaps'": beside("cover_gaps", 1, 2),
    "cell A3: unknown column 'capasity'": turned(headed("capasity", "area")),
    "cell D1: unknown column 'Cover area'": headed("capacity", "Cover area"),
    "'kg' do not convert to the model's 'inch**2'": headed("capacity", "area (kg)"),
    "'ton' is ambiguous": headed("capacity (ton)", "area"),
    "cell D1 (area): units 'cm' do not convert": [[_, _, _, "cm"], HEAD, *ROWS],
    "cell C2 (capacity): 'bags' are not units": shown(2, '0 "bags"'),
    "cell C2 (capacity): units '%' do not convert": shown(2, "0%"),
    "cell D2 (area): it is marked both": [
        headed("capacity", "area (in²)")[0],
        [_, _, _, "cm²"],
        *CM2,
    ],
    "cell C1 (capacity): 'maximise' does not say": [[_, _, "maximise"], HEAD, *ROWS],
    "cell C2 (capacity): 'max' does not say": [HEAD, ["Direction", _, "max", "min"], *ROWS],
    "cell C2 (capacity): at_least 320 is above at_most 300": typed("{1}-{0}"),
    "'300 (was 320)' is neither a number nor a range": typed("{} (was {})"),
    "'(300)' is not a number": typed("({})"),
    "cell E2 (capacity): '320' and '300' in cell C2 are two targets": beside(
        "capacity max", 320, _
    ),
    "cell E1: duplicate column 'Capacity (kg)'": beside("Capacity (kg)", 136, 127),
    "cell A6: duplicate name 'home'": [HEAD, *ROWS, [], HEAD, HOME],
    "cell A4: the product has no name": [HEAD, *ROWS, [_, *OLD[1:]]],
    "cell C4 (capacity): 'heavy' is not a number": [HEAD, HOME, [], [*OLD[:2], "heavy", "big"]],
    "cell C2: row 1 says 'metric', but the model": [["Plan (metric)"], HEAD, *METRIC],
    "cell C3 (capacity): '127' shows no units": [HEAD, [*HOME[:2], "136 kg"], [*TRAVEL[:2], 127]],
    "cell C1: unknown column 'Weight capacity'": headed("Weight capacity", "area"),
    "cell C2: it is not clear to which values 'min'": beside("Target type", "min", "min", at=2),
    "'100' and '300' in cell C2 are two": beside(
        "capacity (kg)", 100, _, rows=headed("capacity (lb)", "area")
    ),
    "units 'mm' do not convert": headed("capacity", "area (mm)"),
    "cell D2: row 1 says 'mm', but the model": [["All dimensions in mm"], HEAD, *ROWS],
    "unknown column 'Area 2026'": headed("Area 2026", "Area 2027"),
    "'90' shows no units, but '85%'": beside("aspect ratio", "85%", 90),
    "'310' and '300' in cell C3 are two": [
        [*HEAD[:2], Dressed("capacity", over=3)],
        [_, _, "Min", "Nom", "Max"],
        [*HOME[:3], 310, 320],
    ],
    "unknown column 'Aera max'": headed("area min", "Aera max"),
    "there are no products": [HEAD, Hidden(HOME)],
}


def understood(target, units):
    target = target if isinstance(target, Target) else Target(target)
    values = {kind: getattr(target, kind) for kind in ("equals", "at_least", "at_most")}
    found = {k: convert_units(v, target.units, units) for k, v in values.items() if v is not None}
    return pytest.approx(found | ({} if target.weight == 1 else {"weight": target.weight}))


def read(sheet):
    study = sheet.with_name("study.toml")
    study.write_text(f'model = "scale"\nproducts = "{sheet.name}"')
    with warnings.catch_warnings(record=True, action="always") as caught:
        products = load_study(study).products
    said = [str(own.message) for own in caught if own.category is FamilyWarning]
    return products, "\n".join(said).replace(str(sheet), "")


def saved_in_each_form(folder, rows):
    return [save(folder / f"t.{kind}", rows) for kind in ("xlsx", "ods", *["csv"] * is_plain(rows))]


@pytest.mark.parametrize("layout", READ)
def test_a_layout_is_read_right_and_nothing_is_dropped_in_silence(tmp_path, layout):
    rows, right, *warned = READ[layout]
    for sheet in saved_in_each_form(tmp_path, rows):
        products, said = read(sheet)
        assert right == {
            own.name: {name: understood(t, UNITS[name]) for name, t in own.targets.items()}
            for own in products
        }
        assert [(own.variant, own.parameters) for own in products] == [("digital", {})] * 2
        assert warned[0] in said if warned else not said


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_told_is_asked_about(tmp_path, message):
    for sheet in saved_in_each_form(tmp_path, REFUSED[message]):
        with pytest.raises(StudyError) as caught:
            read(sheet)
        assert message in str(caught.value)


@pytest.mark.parametrize("name", ["Max", "Totally", "Mini", "Lightweight", "area"])
def test_a_product_is_not_taken_for_a_total(tmp_path, name):
    products, said = read(save(tmp_path / "t.csv", [HEAD, *ROWS, [name, "digital", 330, 140]]))
    assert ([own.name for own in products], said) == (["home", "travel", name], "")


@pytest.mark.parametrize(
    "row",
    [
        ["double", "digital", 580, 250],
        ["Typical", "digital", 290, 125],
        ["w", "digital", 2, 1],
        ["Total Care", *OLD[1:]],
        ["Weight Watcher", *OLD[1:]],
    ],
)
def test_a_product_that_looks_like_a_total_is_kept_with_a_warning(tmp_path, row):
    products, said = read(save(tmp_path / "t.csv", [HEAD, *ROWS, row]))
    assert len(products) == 3
    assert f"{row[0]!r} was read as a product" in said


def test_other_worksheets_do_not_get_in_the_way(tmp_path):
    legend = [["Attribute", "Meaning"], ["capacity", "in kg"], ["area", "of the cover"]]
    prices = [["name", "price"], ["home", 19], ["travel", 25]]
    for kind in ("xlsx", "ods"):
        sheet = save(tmp_path / f"t.{kind}", legend, Prices=prices, Targets=[HEAD, *ROWS])
        products, said = read(sheet)
        assert [own.targets["capacity"] for own in products] == [300, 280]
        assert "worksheet 'Plan'" in said and "in kg" in said


def test_a_jumbled_sheet_is_read_or_refused_but_never_crashes(tmp_path):
    rng = random.Random(0)
    sheets = [rows for rows, *_ in READ.values() if is_plain(rows)]
    pool = [cell for rows in sheets for row in rows for cell in row]
    outcomes = set()
    for _ in range(JUMBLES):
        rows = [list(row) for row in rng.choice(sheets)]
        for _ in range(rng.randint(1, 4)):
            row, k = rng.choice(rows), rng.randrange(6)
            row[k : k + rng.randint(0, 1)] = [rng.choice(pool)] * rng.randint(0, 1)
        if rng.random() < 0.3:
            rows.insert(rng.randrange(len(rows)), rng.choice(rng.choice(sheets)))
        try:
            outcomes.add(bool(read(save(tmp_path / "t.csv", rows))[0]))
        except StudyError as error:
            outcomes.add("t.csv: " in str(error) and "named its file")
    assert outcomes == {True, "named its file"}
