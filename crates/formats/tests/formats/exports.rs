//! Tables laid out as well-known services export them, with invented numbers, and the options that
//! overrule the reader.

use crate::data::read;

const PVWATTS: &str = r#""PVWatts: Hourly PV Performance Data"
"Requested Location:","springfield, il"
"Lat (deg N):","39.77"
"Long (deg W):","89.66"
"Elev (m):","181"
"DC System Size (kW):","4"
"Array Tilt (deg):","20"
"Array Azimuth (deg):","180"
"Module Type:","Standard"

"Month","Day","Hour","Beam Irradiance (W/m^2)","AC System Output (W)"
"6","1","10","700","410.5"
"6","1","11","810","530"
"6","1","12","850","560.25"
"Totals"," "," ","2360","1500.75"
"#;

const PVWATTS_MONTHLY: &str = "Month,AC Output (kWh),Radiation\nJanuary,410.5,3.1\nFebruary,530,4.2\nMarch,560.25,5\nAnnual,1501,4.1\n";

const ENTSOE: &str = r#""MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|XX-YY"
"26.03.2023 00:00 - 26.03.2023 01:00","410.5","EUR"
"26.03.2023 01:00 - 26.03.2023 02:00","530","EUR"
"26.03.2023 03:00 - 26.03.2023 04:00","560.25","EUR"
"#;

const ENTSOE_AREAS: &str =
    "MTU,Area,Price\n00:00,BZN|1,410.5\n01:00,BZN|1,530\n02:00,BZN|1,560.25\n";

const OPEN_METEO: &str = "latitude,longitude,elevation,utc_offset_seconds,timezone
48.1,11.6,520.0,0,GMT

time,temperature_2m (°C),radiation (W/m²)
2024-06-01T08:00,15.5,1
2024-06-01T09:00,17.0,2
2024-06-01T10:00,18.5,3
2024-06-01T11:00,19.5,4

time,rain_sum (mm),radiation_sum (MJ/m²)
2024-06-01,0.0,410.5
2024-06-02,1.5,530
2024-06-03,0.2,560.25
";

const PVGIS: &str = "Latitude (decimal degrees):\t45.000
Longitude (decimal degrees):\t8.000
Elevation (m):\t250
Radiation database:\tPVGIS-SARAH2


Slope: 30 deg. 
Azimuth: 0 deg. 
Nominal power of the PV system (c-Si) (kWp):\t1.0
System losses (%):\t14.0
time,P,G(i),T2m
20200601:0810,410.5,310.0,15.5
20200601:0910,530,455.0,17.0
20200601:1010,560.25,590.0,18.5

P: PV system power (W)
T2m: 2-m air temperature (degree Celsius)


Some Agency (c) Some Union, 2001-2024
";

const PVGIS_MONTHLY: &str = "Latitude (decimal degrees):\t45.000

Fixed angle
Month\t\tE_d\t\tE_m
1\t\t13.2\t\t410.5
2\t\t18.9\t\t530
3\t\t18.1\t\t560.25
Year\t\t16.7\t\t500.25
\t\t\tAOI loss (%)\t\tCombined loss (%)
Fixed angle:\t\t-2.7\t\t-21.5

E_d: Average daily energy production (kWh/d)
";

const EPW: &str = "LOCATION,Springfield,IL,USA,TMY3,724390,39.85,-89.68,-6.0,179.0
DESIGN CONDITIONS,0
GROUND TEMPERATURES,1,.5,,,,1.5,0.4,2.1,5.2,12.4,18.1,21.8,22.7,20.3,15.6,9.8,4.7
HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0
COMMENTS 1,Invented; for a test
COMMENTS 2, -- none
DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31
1999,1,1,1,60,?9?9?9E0,-3.5,410.5,99100
1999,1,1,2,60,?9?9?9E0,-4.0,530,99100
1999,1,1,3,60,?9?9?9E0,-4.2,560.25,99200
";

const ENERGYPLUS: &str = "Date/Time,Environment:Site Outdoor Air Drybulb Temperature [C](Hourly),Electricity:Facility [J](Hourly),Gas:Facility [J](Monthly)
 01/01  01:00:00,-3.5,410.5
 01/01  02:00:00,-4.0,530
 01/01  03:00:00,-4.2,560.25,1200
";

const VALUES: [f64; 3] = [410.5, 530.0, 560.25];

/// The text as a spreadsheet saves it again: with every line padded to the same number of cells.
fn padded(text: &str) -> String {
    let commas = |line: &str| {
        line.split('"')
            .step_by(2)
            .flat_map(|part| part.matches(','))
            .count()
    };
    let most = text.lines().map(commas).max().unwrap();
    (text
        .lines()
        .map(|line| format!("{line}{}\n", ",".repeat(most - commas(line)))))
    .collect()
}

#[test]
fn exports_give_their_column_and_report_the_rest() {
    for (text, columns, reported) in [
        (
            PVWATTS,
            &["AC System Output (W)", "ac system output"][..],
            &["line 1 (", "line 15 (`Totals`)"][..],
        ),
        (
            PVWATTS_MONTHLY,
            &["AC Output (kWh)", "2"],
            &["line 5 (`Annual`)"],
        ),
        (ENTSOE, &["Day-ahead Price [EUR/MWh]", "2"], &[]),
        (ENTSOE_AREAS, &["Price", "3"], &[]),
        (
            OPEN_METEO,
            &["radiation_sum (MJ/m²)", "radiation_sum"],
            &["up to line 8 above"],
        ),
        (PVGIS, &["P", "2"], &["to line 10 above", "line 16 ("]),
        (EPW, &["8"], &["to line 7 above"]),
        (ENERGYPLUS, &["Electricity:Facility [J](Hourly)", "3"], &[]),
        (
            "PRICES;\n2024;03;1;410.5;\n2024;03;2;530;\n2024;03;3;560.25;\n*\n",
            &["4"],
            &["line 1 (", "line 5 ("],
        ),
        (
            "day,kWh\nTotal,1500.75\n1,410.5\n2,530\nSubtotal,940.5\n3,560.25\n",
            &["kWh", "2"],
            &["line 2 (`Total`) and 1 more"],
        ),
        (
            "day,site,kWh\n1,a,410.5\n2,a,530\n3,a,560.25\n,,1500.75\n",
            &["kWh", "3"],
            &["line 5 ("],
        ),
        (
            "day,kWh\n1.6.24,410.5\n2.6.24,530\n3.6.24,560.25\nYhteensä,1500.75\n",
            &["kWh", "2"],
            &["line 5 ("],
        ),
        (
            "name,kWh\nAda,410.5\nMax,530\nBo,560.25\n",
            &["kWh", "2"],
            &[],
        ),
        (
            "year,kWh\nYear 1,410.5\nYear 2,530\nYear 3,560.25\n",
            &["kWh", "2"],
            &[],
        ),
        (
            "t,kWh\n1,410.5\nt,kWh\n2,530\n3,560.25\n",
            &["kWh", "2"],
            &["line 3"],
        ),
        ("A0,410.5\n11,530\nA2,560.25\n", &["2"], &[]),
        (
            "Site,North\nLat,48\n\n00:00,410.5\n01:00,530\n02:00,560.25\n",
            &["2"],
            &["up to line 2 above"],
        ),
        (
            "name,kWh,a,b,c\nAda,410.5,1,1,1\nBo,530,1,1,1\nCy,560.25,1,1,1\n\n(c) Agency, 2024\n",
            &["2"],
            &["line 6 ("],
        ),
    ] {
        for (text, column) in columns
            .iter()
            .flat_map(|c| [(text.to_owned(), c), (padded(text), c)])
        {
            let numbers = read(&text, &[column], "")
                .unwrap_or_else(|error| panic!("{text}{column}: {error}"));
            assert_eq!(numbers.columns, [VALUES], "{text}{column}");
            let notes = numbers.notes.concat();
            assert_eq!(notes.is_empty(), reported.is_empty(), "{text}{notes}");
            assert!(
                reported.iter().all(|part| notes.contains(part)),
                "{text}{notes}"
            );
        }
    }
    assert_eq!(read(PVGIS_MONTHLY, &["E_m"], "").unwrap().columns, [VALUES]);
    assert_eq!(
        read(OPEN_METEO, &["3"], "").unwrap().columns,
        [[1.0, 2.0, 3.0, 4.0]]
    );
    assert_eq!(
        read(OPEN_METEO, &["elevation"], "").unwrap().columns,
        [[520.0]]
    );
}

/// Each text has two meanings. The note or the refusal names the line and both options, and each
/// option gives its meaning without a further word.
#[test]
fn what_has_two_meanings_is_settled_by_the_option_named() {
    type Meaning<'a> = (&'a str, &'a [f64]);
    let cases: [(&str, &str, &str, [Meaning; 2]); 10] = [
        (
            "t,kW\n1,4\n2,6\n,5\n",
            "2",
            "line 4",
            [("skiprows=[3]", &[4.0, 6.0]), ("nrows=3", &[4.0, 6.0, 5.0])],
        ),
        (
            "t;MWh\n05:00;412\n06:00;2.806\n07:00;15.310\n",
            "2",
            "line 3",
            [
                ("thousands=.", &[412.0, 2806.0, 15310.0]),
                ("decimal=.", &[412.0, 2.806, 15.31]),
            ],
        ),
        (
            "t\tMWh\n05:00\t1,412\n06:00\t2,806\n",
            "2",
            "line 2",
            [
                ("thousands=,", &[1412.0, 2806.0]),
                ("decimal=,", &[1.412, 2.806]),
            ],
        ),
        (
            "t,MWh\n1,\"1,412\"\n2,806\n",
            "2",
            "line 2",
            [
                ("thousands=,", &[1412.0, 806.0]),
                ("decimal=,", &[1.412, 806.0]),
            ],
        ),
        (
            "time,40117,40342\n00:00,10.5,20.5\n01:00,11.5,21.5\n",
            "2",
            "line 1",
            [
                ("header=0", &[10.5, 11.5]),
                ("header=None", &[40117.0, 10.5, 11.5]),
            ],
        ),
        (
            "node,40342,40117\na,10,20\nb,11,21\n",
            "2",
            "line 1",
            [
                ("header=0", &[10.0, 11.0]),
                ("header=None", &[40342.0, 10.0, 11.0]),
            ],
        ),
        (
            "site,2020,2021\na,1500,900\nb,1700,2100\n",
            "2",
            "line 1",
            [
                ("header=0", &[1500.0, 1700.0]),
                ("header=None", &[2020.0, 1500.0, 1700.0]),
            ],
        ),
        (
            "kW\n410\n530\n560\n1500\n",
            "1",
            "line 5",
            [
                ("skiprows=[4]", &[410.0, 530.0, 560.0]),
                ("nrows=4", &[410.0, 530.0, 560.0, 1500.0]),
            ],
        ),
        (
            "bus,kW\n1,4\n2,5\n3,7\nother,3\n",
            "2",
            "line 5",
            [
                ("skiprows=[4]", &[4.0, 5.0, 7.0]),
                ("nrows=4", &[4.0, 5.0, 7.0, 3.0]),
            ],
        ),
        (
            "12,5\n17,25\n",
            "1",
            "line 1",
            [("decimal=,", &[12.5, 17.25]), ("sep=,", &[12.0, 17.0])],
        ),
    ];
    for (text, column, line, meanings) in cases {
        let said = read(text, &[column], "")
            .map_or_else(|error| error.to_string(), |read| read.notes.concat());
        assert!(said.contains(line), "{text}{said}");
        for (option, values) in meanings {
            assert!(
                said.replace([' ', '"'], "").contains(option),
                "{text}{said}"
            );
            let numbers = read(text, &[column], option).unwrap();
            assert_eq!(
                (&numbers.columns[0][..], numbers.notes),
                (values, vec![]),
                "{text}{option}"
            );
        }
    }
    assert_eq!(
        read("time,40117,40342\n00:00,10.5,20.5\n", &["40342"], "")
            .unwrap()
            .columns,
        [[20.5]]
    );
}

#[test]
fn options_choose_the_header_and_the_rows() {
    for (column, options, values) in [
        ("5", "header=9 nrows=3", &VALUES[..]),
        ("5", "skiprows=10 header=0 skipfooter=1", &VALUES),
        ("5", "skiprows=11 header=None nrows=2", &VALUES[..2]),
        ("AC System Output (W)", "skiprows=12 nrows=2", &VALUES[1..]),
        ("5", "skiprows=10 nrows=4", &[410.5, 530.0, 560.25, 1500.75]),
        (
            "5",
            "skiprows=10 skipfooter=0",
            &[410.5, 530.0, 560.25, 1500.75],
        ),
    ] {
        let numbers = read(PVWATTS, &[column], options).expect(options);
        assert_eq!(
            (&numbers.columns[0][..], numbers.notes),
            (values, vec![]),
            "{options}"
        );
    }
    let short = read(ENTSOE, &["2"], "nrows=24").unwrap();
    assert!(short.notes[0].contains("only 3 row"));
    assert_eq!(
        read("a:b\n1:2\n3:4\n", &["b"], "sep=:").unwrap().columns,
        [[2.0, 4.0]]
    );
}

#[test]
fn a_day_is_read_from_a_year_with_an_empty_hour() {
    // The price of hour h, from 0, is h/2. The clocks skip hour 2018.
    let year = |gap: &str| {
        let row = |hour: u32| match hour {
            2018 => format!("{gap}\n"),
            _ => format!(
                "{}T{:02}:00,{},EUR\n",
                hour / 24 + 1,
                hour % 24,
                f64::from(hour) / 2.0
            ),
        };
        "MTU,Price,Currency\n".to_owned() + &String::from_iter((0..8760).map(row))
    };
    for year in ["85T02:00,,", ",,", "85T02:00,n/e,EUR"].map(year) {
        let prices = |options| read(&year, &["Price"], options).map(|read| read.columns.concat());
        let error = prices("").unwrap_err();
        assert!(
            error.line == Some(2020) && error.message.contains("fillna"),
            "{error}"
        );
        let day_101 = Vec::from_iter((2400..2424).map(|hour| f64::from(hour) / 2.0));
        assert_eq!(prices("skiprows=2401 nrows=24").unwrap(), day_101);
        for (options, around_gap) in [
            ("skiprows=2018 nrows=3 fillna=0", &[1008.5, 0.0, 1009.5][..]),
            (
                "skiprows=2018 nrows=3 fillna=ffill",
                &[1008.5, 1008.5, 1009.5],
            ),
            ("skiprows=2018 nrows=3 fillna=drop", &[1008.5, 1009.5]),
        ] {
            assert_eq!(prices(options).unwrap(), around_gap, "{options}");
        }
    }
}
