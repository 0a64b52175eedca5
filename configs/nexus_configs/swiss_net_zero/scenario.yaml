# swiss-demo with cars, heat pumps, hydrogen and a CO2 cap. It is just as stylised. Not for studies of Switzerland.
format: 1
name: swiss-net-zero
focus_zone: CH
timezone: Europe/Zurich
currency: EUR
year: 2050
reference_year: 2015
gas: gas
renewables: [Biomass, PV, WindOff, WindOn]  # Swiss targets leave hydro out
weather: {PV: pv, WindOff: wind, WindOn: wind}
answers_like: {Cars: transport, Heat pumps: household}
