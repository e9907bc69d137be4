"""Writes cooler_history.xlsx, the tutorial's year of daily values. They are synthetic.

The cooling water follows the seasons, the plant runs a little harder in summer, and warm water
fouls the exchanger, which lowers its heat-transfer coefficient. July has a short heat wave.
"""

from pathlib import Path

import numpy as np
import pandas as pd

random = np.random.default_rng(2025)
days = pd.date_range("2025-01-01", "2025-12-31")
season = -np.cos(2 * np.pi * (np.arange(days.size) - 20) / days.size)
heat_wave = 4.0 * ((days >= "2025-07-21") & (days <= "2025-07-25"))
history = pd.DataFrame(
    {
        "date": days.date,
        "flow": (10 + 0.3 * season + random.normal(0, 0.5, days.size)).round(2),  # kg/s
        "T_water": (20 + 4 * season + heat_wave + random.normal(0, 1.2, days.size)).round(1),  # °C
        "U": (0.5 - 0.015 * season + random.normal(0, 0.02, days.size)).round(3),  # kW/(m² K)
    }
)
history.to_excel(
    Path(__file__).with_name("cooler_history.xlsx"), sheet_name="synthetic", index=False
)
