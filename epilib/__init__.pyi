# The public names of epilib. Editors read this file, and so does __init__.py, to load them lazily.
# In a stub, "as" marks a name as exported. lazy_loader needs the imports to be relative.

from .book.runs import run as run
from .book.site import build_book as build_book
from .book.workspace import lab as lab
from .classroom.assigning import assign as assign
from .classroom.gradebook import gradebook as gradebook
from .classroom.grading import grade as grade
from .errors import InputError as InputError
from .evaluate import interval_scores as interval_scores
from .evaluate import mae as mae
from .evaluate import mape as mape
from .evaluate import read_scorecard as read_scorecard
from .evaluate import relative_skill as relative_skill
from .evaluate import rmse as rmse
from .evaluate.backtesting.running import backtest as backtest
from .evaluate.backtesting.store import Backtest as Backtest
from .forecasting import forecast as forecast
from .hubs.submitting import submit as submit
from .models import MODELS as MODELS
from .models import Forecast as Forecast
from .models import make_model as make_model
from .papers.running import reproduce as reproduce
from .plot import plot_forecasts as plot_forecasts
from .series import CaseTable as CaseTable
from .series import find_problems as find_problems
from .sources import DATA_SETS as DATA_SETS
from .sources import download as download
from .sources import load as load

__version__: str
