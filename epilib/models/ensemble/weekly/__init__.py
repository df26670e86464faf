"""The ensemble for series of weeks, and of months: an autoregression beside boosted trees.

It follows Flusion (Ray et al. 2025, Epidemics 50:100810) in its scale, in pooling places and
sources, and in its two kinds of member. The constants were chosen on the US hubs' influenza season
of 2023/24, and on their COVID-19 rounds of February to April 2025.

`inputs` prepares the panels to learn from. `nowcast` completes their last reports, `signal`
corrects those by a second series, and `season` finds what repeats each year. The members are in
`autoregression` and `boosting`, and `outlook` combines them. Only for a target that is defined by
days does `by_day` spread the result over the days.
"""

from epilib.models.ensemble.weekly.outlook import Outlook
