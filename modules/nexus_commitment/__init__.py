"""Unit commitment, and the policies that decide it, judged in real time.

Equation numbers are those of Aravena and Papavasiliou, "Renewable Energy Integration in Zonal
Markets".
"""
