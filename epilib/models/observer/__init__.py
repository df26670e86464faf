"""The sliding observer (Chen et al. 2020): its windows, and the trends that repair it."""

from epilib.models.observer.model import Observer, ObserverFit
