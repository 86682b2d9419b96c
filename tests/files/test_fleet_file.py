import pytest

import fastfleet as ff

HEAD = "name,capacity_kwh,charge_kw,efficiency\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "fleet.csv").write_bytes(text.encode(encoding))
    return ff.read_fleet(tmp_path / "fleet.csv")


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "007,2000,500,0.9\nNA,1500.5,250,0.88",
        "name,capacity,charge_kw,efficiency\n,MWh,kW,%\n007,2,500,90\nNA,1.5005,250,88\n",
        "Name, Capacity (MWh), Charge [MW], Efficiency (%)\n007, 2, .5, 90\nNA, 1.5005, 0.25, 88\n",
        "Parc été\n\nNAME;CAPACITY KWH;CHARGE KW;EFFICIENCY\n"
        "007;2.000;500;90 %\n;;;\nNA;1.500,5;250;88%\nTotal;3500;750;\n",
        ",name,capacity_kwh,charge_kw,efficiency,site\n"
        '0,007,"2,000",500,90,"a\nb"\n# gone,1,1,1\n1,NA,"1,500.5",250,88,c\n',
        "name\tcapacity\tpower_kw\tround-trip efficiency\r\n"
        "007\t2 MWh\t500\t0.9\r\nNA\t1500.5 kWh\t250\t0.88\r\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_fleet_files_as_typed(tmp_path, text, encoding):
    expected = [
        ff.Battery("007", 2000, 500, efficiency=0.9),
        ff.Battery("NA", 1500.5, 250, efficiency=0.88),
    ]
    assert read(tmp_path, text, encoding).batteries == ff.PhysicalFleet(expected).batteries


def test_counts_curves_and_workbooks(tmp_path):
    import pandas as pd

    rows = {
        "name": ["a", "b"],
        "capacity_kwh": [10, 1.125],
        "charge_kw": [5, 5],
        "count": [2, None],
    }
    frame = pd.DataFrame(rows | {"stress": ["Power", "20%:30000 80%:4000"]})
    frame.to_excel(tmp_path / "fleet.xlsx")
    fleet = ff.read_fleet(tmp_path / "fleet.xlsx")
    assert fleet.batteries == ff.read_fleet(frame).batteries
    assert fleet.names == ["a #1", "a #2", "b"]
    assert fleet.capacity_kwh == 21.125
    assert fleet.batteries[1].stress(0.8) == pytest.approx(1 / 4000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity_kwh\na,1\n", "line 1: missing column charge_kw"),
        (HEAD + "a,1,1,1\n\nb,-5,1,1\n", r"line 4, column 2 \(capacity_kwh\).*-5"),
        (HEAD + "a,1,lots,1\n", r"line 2, column 3 \(charge_kw\).*not a number"),
        (HEAD + "a,1,1,1.05\n", r"line 2, column 4 \(efficiency\)"),
        (HEAD + "a,1,1,105%\n", r"line 2, column 4 \(efficiency\)"),
        (HEAD + "a,,1,1\n", "line 2, column 2.*empty"),
        (HEAD + "a,1,1,1\nb\n", "line 3, column 2.*empty"),
        (HEAD + "a,1,1,0,9\n", "line 2, column 5"),
        (HEAD + "a,1,1,1\nb,100,5", "truncated"),
        (HEAD, "no batteries"),
        ("name,capacity_ah,charge_kw\na,1,1\n", "column 2.*kwh"),
        ("name,capacity_kwh,charge_kw,eficiency\na,1,1,1\n", "Did you mean efficiency"),
    ],
)
def test_a_bad_fleet_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("top", "first", "second"),
    [
        ("Site,Rated MWh,Rated MW", "8,4", "2,0.5"),
        ("Project Name,Energy Capacity (MWhdc),Capacity (MWac)", "8,4", "2,0.5"),
        ("Asset ID,Storage capacity [kWh],Max power [kW]", "8000,4000", "2000,500"),
        ("batteryName,capacityKWh,maxChargeKW", "8000,4000", "2000,500"),
        ("name,capacitykWh,powerMW", "8000,4", "2000,0.5"),
        ("Anlage,Kapazität (MWh),Leistung (MW)", "8,4", "2,0.5"),
        ("Name,Energy Rating (MWh),Inverter Power (MW)", "8,4", "2,0.5"),
        ("name,E_nom [kWh],P_max [kW]", "8000,4000", "2000,500"),
        ("name,kWh,kW", "8000,4000", "2000,500"),
        (
            "name,Usable kWh,Nominal kWh,Power (kW DC),Power (kW AC)",
            "7,8000,5,4000",
            "1,2000,6,500",
        ),
        ("name,Power (MW),Duration (h)", "4,2", "0.5,4"),
        ("name,Energy (MWh),Duration (hours)", "8,2", "2,4"),
        ("name,capacity_kwh,C-rate", "8000,0.5", "2000,0.25"),
        ("name,capacity_kwh,Max charge rate (C)", "8000,0.5", "2000,0.25"),
        ("name,capacity_kwh,charge_rate", "8000,0.5", "2000,0.25"),
        ("name,capacity_kwh,charge_rate", "8000,4000", "2000,500"),
        ("name,capacity,power", "8 MWh,0.5C", "2000,500 kWac"),
        ("name,Capacity,Power (MW)", "8,4", "2,0.5"),
        ("name,Capacity (MWh),Power", "8,4", "2,0.5"),
        (
            "Plant,MWh,MW,Power factor,Energy price ($/MWh),Depth of discharge (%)",
            "8,4,1,50,90",
            "2,0.5,1,50,90",
        ),
    ],
)
def test_ordinary_headings(tmp_path, top, first, second):
    fleet = read(tmp_path, f"{top}\na,{first}\nb,{second}\n")
    expected = ff.PhysicalFleet([ff.Battery("a", 8000, 4000), ff.Battery("b", 2000, 500)])
    assert fleet.batteries == expected.batteries


@pytest.mark.parametrize(
    ("top", "cells", "field", "value"),
    [
        ("Charging efficiency (%),Discharging efficiency (%)", "95,90", "efficiency", 0.855),
        ("eta_charge,eta_discharge", "0.95,0.9", "efficiency", 0.855),
        ("One-way efficiency", "90%", "efficiency", 0.81),
        ("charge_efficiency,RTE", "0.9,0.7", "efficiency", 0.7),
        ("Cost ($/kWh)", "250", "replacement_cost", 200_000),
        ("cost_per_kwh", "250", "replacement_cost", 200_000),
        ("CAPEX [€/MWh]", "250000", "replacement_cost", 200_000),
        ("Replacement cost (USD/kW)", "500", "replacement_cost", 200_000),
        ("Cost (k€)", "200", "replacement_cost", 200_000),
        ("Cost ($M)", "0.2", "replacement_cost", 200_000),
        ("O&M cost ($/kW-yr),cost", "9,200000", "replacement_cost", 200_000),
        ("Total cost,count", "200000,4", "replacement_cost", 50_000),
        ("efficiency_in,efficiency_out", "0.95,0.9", "efficiency", 0.855),
        ("max_soc,initial_soc", "90,3", "initial_soc", 0.03),
        ("Cost ($/k Wh)", "250", "replacement_cost", 200_000),
        ("C-rate,Duration,Price", "2,two-hour,on request", "discharge_kw", 400),
        ("min_soc", "2", "min_soc", 0.02),
        ("Minimum state of charge (%)", "1", "min_soc", 0.01),
        ("Cell chemistry", "Li-ion (LFP)", "chemistry", "lfp"),
        ("Technology", "NCM", "chemistry", "nmc"),
        ("Technology", "Batteries", "chemistry", None),
        ("chemistry", "-", "chemistry", None),
        ("Inverter", "Acme 5000", "converter", None),
        ("age_years", "3", "age_years", 3),
        ("Age (months)", "18", "age_years", 1.5),
    ],
)
def test_figures_that_lead_to_a_field(tmp_path, top, cells, field, value):
    fleet = read(tmp_path, f"name,capacity_kwh,charge_kw,{top}\na,800,400,{cells}\n")
    assert getattr(fleet.batteries[0], field) == value


def test_converters(tmp_path):
    text = "name,kWh,kW,converter\na,8,4,Notton-2\nb,8,4,10%:93% 100%:97%\nc,8,4,\n"
    wanted = ["notton-2", "10%:93% 100%:97%", None]
    expected = [ff.Battery(name, 8, 4, converter=c) for name, c in zip("abc", wanted)]
    assert read(tmp_path, text).batteries == ff.PhysicalFleet(expected).batteries


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("a,100,50\nb,300,70\nTOTAL,,", "ab"),
        ("a,100,50\nb,300,70\nGrand total:,400,120", "ab"),
        ("a,100,50\nb,300,70\nAll sites,400,120", "ab"),
        ("a,100,50\nb,300,70\n,400,120", "ab"),
        ("a,100,50\nb,300,70\n\nYhteensä kaikki,400,120", "ab"),
        ("a,100,50\nb,300,70\n\nZ,400,120", "ab"),
        ("a,100,50\nb,300,70\nc,13.5,5\nZ,413.5,125", "abc"),
        ("Fleet total,400,120\na,100,50\nb,300,70", "ab"),
        ("a,100,50\nb,300,70\nNorth total,400,120\nc,5,5\nSubtotal,5,5\nSum,405,125", "abc"),
        ("a,100,50\nb,300,70\nTotal,400,120\nAverage,200,60", "ab"),
        ("a,100,50\nb,100,50\nc,200,100", "abc"),
        ("a,100,50\nTotal Dunkirk,300,70", ["a", "Total Dunkirk"]),
    ],
)
def test_summary_rows_are_no_batteries(tmp_path, rows, names):
    assert read(tmp_path, f"name,kWh,kW\n{rows}\n").names == list(names)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,kWh,kW,chemistry\na,8,4,lfp\nb,8,4,lead\n", r"line 3, column 4.*lfp-250ah"),
        ("name,kWh,kW,converter\na,8,4,notton-9\n", r"line 2, column 4.*notton-2"),
        ("name,kWh,kW,converter\na,8,4,notton-2\nb,8,4,acme\n", r"line 3, column 4.*notton-2"),
        ("name,kWh,kW,age_years\na,8,4,3\nb,8,4,old\n", "line 3, column 4.*not a number"),
        ("name,kWh,kW,efficiency\na,8,4,high\n", "line 2, column 4.*not a number"),
        ("name,size,kW\na,large,4\n", "line 2, column 2.*not a number"),
        ("name,Rated kWh,Nominal kWh,kW\na,8,9,4\n", "a second column gives capacity_kwh"),
        ("name,kWh,kW,cost,replacement_cost\na,8,4,1,2\n", "a second column"),
        ("name,kWh,kW,counts\na,8,4,3\n", "Did you mean count"),
        ("name,kWh,kW,chemestry\na,8,4,lfp\n", "Did you mean chemistry"),
        ("name,kWh,kW,age_years\na,8,4,-1\n", r"line 2, column 4 \(age_years\)"),
        ("name,kWh,kW,charge_efficiency\na,8,4,1.2\n", "column 4.*charge_efficiency"),
        ("name,kWh,power\na,800000,0.5\n", "column 3.*no unit"),
        ("Wo,Wie gross,Wie stark\na,8,4\n", "Wo, Wie gross, Wie stark.*capacity_kwh, charge_kw"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


BASE = "name,capacity_kwh,charge_kw,{}\na,1000,500,{}\nb,500,400,{}\n"


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [
        ("price", 30, 45),
        ("Price ($/kWh)", 0.12, 0.2),
        ("Cost ($/kWh)", 0.12, 0.2),
        ("Unit cost", 30, 45),
        ("capex", 1.2, 0.7),
        ("capex", -5, 300_000),
        ("Battery cost", "TBD", 300_000),
        ("size", "large", "small"),
        ("size", 3, 2),
        ("Size (m2)", 30, 20),
        ("Nominal energy (kWh)", 1100, 550),
        ("Rated MWh", 1.1, 0.55),
        ("age", "new", "old"),
        ("age", "new", 3),
        ("age", -1, 3),
        ("size_kw", 450, "tbd"),
        ("age", 36, 60),
        ("age", 36, 120),
        ("age", 2019, 2021),
        ("age_years", "new", "old"),
        ("Age (weeks)", 30, 60),
        ("converter", "Acme Central 900", "Volta SC25"),
        ("Converters", 2, 4),
        ("type", "LFP", "flow"),
        ("ETA", "2026-03-01", "soon"),
        ("eta", 5, 12),
        ("Eff date", 2020, 2021),
        ("export", "yes", "no"),
        ("export", 0.0001, 0.0001),
        ("Power rating", "high", "low"),
        ("Operating temperature", "-20 to 50", "0 to 45"),
        ("Average temp", 77, 80),
        ("Charge efficiency", "good", "fair"),
        ("Number of units", "several", "one"),
        ("Site name", "North", ""),
        ("County", "Pinal", "Travis"),
        ("County", 4021, 48453),
        ("min_soh", 0.8, 0.7),
    ],
)
def test_a_column_that_makes_no_sense_is_left_out_with_a_note(tmp_path, title, first, second):
    fleet = read(tmp_path, BASE.format(title, first, second))
    expected = ff.PhysicalFleet([ff.Battery("a", 1000, 500), ff.Battery("b", 500, 400)])
    assert fleet.batteries == expected.batteries
    assert f"ignored the column {title!r}" in " ".join(fleet.notes)


@pytest.mark.parametrize(
    ("top", "cells", "field", "value"),
    [
        ("capex,cost", "9e5,2e5", "replacement_cost", 2e5),
        ("Battery cost,cost", "9e5,2e5", "replacement_cost", 2e5),
        ("price,capex", "30,2e5", "replacement_cost", 2e5),
        ("eff,efficiency", "0.5,0.9", "efficiency", 0.9),
        ("Cell temp,Pack temp", "30,28", "temperature_c", 30),
        ("type,technology", "indoor,LFP", "chemistry", "lfp"),
        ("type,chemistry", "LFP,NMC", "chemistry", "nmc"),
        ("type,stress", "LFP,xu", "chemistry", None),
        ("chemistry,stress", "NCA,power", "chemistry", None),
        ("age,age_years", "7,3", "age_years", 3),
        ("type", "LFP", "chemistry", "lfp"),
        ("price", "2e5", "replacement_cost", 2e5),
        ("age", "3", "age_years", 3),
        ("temp", "30", "temperature_c", 30),
        ("Rated power", "450", "discharge_kw", 450),
        ("cost", "30", "replacement_cost", 30),
        ("temperature_c", "77", "temperature_c", 77),
        ("age_years", "36", "age_years", 36),
    ],
)
def test_explicit_columns_win_and_guesses_and_absurd_figures_get_notes(
    tmp_path, top, cells, field, value
):
    fleet = read(tmp_path, f"name,capacity_kwh,charge_kw,{top}\na,800,400,{cells}\n")
    assert getattr(fleet.batteries[0], field) == value
    assert any(repr(title) in " ".join(fleet.notes) for title in top.split(","))


def test_a_loose_heading_does_not_overrule_the_power(tmp_path):
    battery = read(tmp_path, "name,kWh,power,import,export\na,800,400,30,45\n").batteries[0]
    assert (battery.charge_kw, battery.discharge_kw) == (400, 400)


def test_the_fields_own_names_need_no_note(tmp_path):
    top = "name,capacity_kwh,charge_kw,replacement_cost,chemistry,converter,age_years,temperature_c"
    assert read(tmp_path, f"{top}\na,800,400,2e5,lfp,notton-2,3,20\n").notes == ()


def test_an_absurd_battery_gets_a_note(tmp_path):
    assert "1,600 hours to fill" in " ".join(read(tmp_path, "name,kWh,kW\na,800,0.5\n").notes)


@pytest.mark.parametrize(
    "rows",
    [
        "Fleet A,100,50,1\nFleet B,200,100,1\nFleet C,300,150,1",
        "Total Mill,100,50,1\nTotal Quay,100,50,1",
        "Total Energies,100,50,1\nquay,100,50,1",
        "a,100,50,0.9\nb,100,50,0.9\nc,200,100,",
    ],
)
def test_batteries_that_only_look_like_totals(tmp_path, rows):
    assert len(read(tmp_path, HEAD + rows)) == rows.count("\n") + 1


@pytest.mark.parametrize(
    ("text", "field", "value"),
    [
        ("name,capacity_kwh,charge_rate\ncar,60,3.7", "charge_kw", 3.7),
        ("name,capacity_kwh,charge_rate\nhome,10,0.5", "charge_kw", 5),
        ("name,capacity_kwh,charge_rate\nflex,800,4", "charge_kw", 3200),
        ("name,MWh,Output (MW)\na,8,4", "charge_kw", 4000),
        ("BMU ID,MWh,MW\na,8,4", "capacity_kwh", 8000),
        ("Anlage,Speicherkapazität (MWh),Nennleistung (MW)\na,8,4", "capacity_kwh", 8000),
        ("Nom,Énergie (MWh),Puissance (MW)\na,8,4", "capacity_kwh", 8000),
        ("name,kWh,kW,η\na,8,4,0.9", "efficiency", 0.9),
        ("name,kWh,kW,ch_eff,dch_eff\na,8,4,0.9,0.8", "efficiency", 0.72),
        ("name,kWh,kW,Ladewirkungsgrad,Entladewirkungsgrad\na,8,4,90,80", "efficiency", 0.72),
        ("name,kWh,kW,Efficiency (each way)\na,8,4,0.9", "efficiency", 0.81),
        ("name,kWh,kW,Replacement ($/kWh)\na,8,4,250", "replacement_cost", 2000),
        ("name,kWh,kW,Cost ($'000)\na,8,4,3", "replacement_cost", 3000),
        ("name,kWh,kW,chemistry,Years in service\na,8,4,lfp,3", "age_years", 3),
    ],
)
def test_other_peoples_headings(tmp_path, text, field, value):
    assert getattr(read(tmp_path, text).batteries[0], field) == value


@pytest.mark.parametrize(
    ("cells", "floor", "is_noted"),
    [("0.5,95", 0.5, True), ("0.5%,95", 0.005, False), ("0.5,0.95", 0.5, False)],
)
def test_a_floor_in_fractions_beside_a_ceiling_in_percent(tmp_path, cells, floor, is_noted):
    fleet = read(tmp_path, f"name,capacity_kwh,charge_kw,min_soc,max_soc\na,100,50,{cells}\n")
    assert (fleet.batteries[0].min_soc, fleet.batteries[0].max_soc) == (floor, 0.95)
    assert any("'min_soc' is read as fractions" in note for note in fleet.notes) == is_noted
