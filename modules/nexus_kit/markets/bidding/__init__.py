"""What plants and consumers offer and bid in an hourly auction. Reservoirs are in `hydro`."""
