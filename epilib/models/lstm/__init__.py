"""The LSTM (Yang, Yu and Chen 2020), and the pooling of outbreaks that repairs it."""

from epilib.models.lstm.model import LSTM, LSTMFit
