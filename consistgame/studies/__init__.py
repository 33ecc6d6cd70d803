"""The experiments of Ziani, Chandrasekaran and Ligett (2017), rerun beside their figures."""
