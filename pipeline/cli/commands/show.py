"""The `vsi show` command."""

from pipeline.cli import index_tables, options
from pipeline.cli.index_query import IndexQuery, RankingOptions, VsiOptions, WhatIfOptions
from pipeline.cli.options import Index
from pipeline.cli.terminal import Format, print_csv, print_json
from pipeline.settings import load_settings
from pipeline.storage.data_directory import DataDirectory


def show(
    board: options.BoardOption = None,
    month: options.MonthOption = None,
    area: options.AreaOption = None,
    type: options.PropertyTypeOption = None,
    scenario: options.ScenarioOption = None,
    price_basis: options.PriceBasisOption = None,
    as_of: options.AsOfOption = None,
    include_retracted: options.IncludeRetractedOption = False,
    price: options.PriceOption = None,
    rate: options.RateOption = None,
    rate_change: options.RateChangeOption = None,
    income: options.IncomeOption = None,
    down_payment: options.DownPaymentOption = None,
    years: options.YearsOption = None,
    first_time_buyer: options.FirstTimeBuyerOption = None,
    strata: options.StrataOption = None,
    index: options.IndexOption = Index.vsi,
    quarter: options.QuarterOption = None,
    fsa: options.FsaOption = None,
    dataset: options.DatasetOption = None,
    calibration: options.CalibrationOption = None,
    verbose: options.VerboseOption = False,
    output_format: options.FormatOption = Format.table,
) -> None:
    """Show the values of an index.

    By default, it shows each board's latest VSI, and whether the median household qualifies for a mortgage.
    Options such as --rate and --price ask "what if?". Their results are computed on the spot and are not stored.
    """
    query = IndexQuery(
        index=index,
        as_of=as_of,
        vsi=VsiOptions(board, month, area, type, scenario),
        what_if=WhatIfOptions(
            price_basis, price, rate, income, down_payment, years, first_time_buyer, strata, rate_change
        ),
        quarter=quarter,
        ranking=RankingOptions(fsa, dataset, calibration),
        include_retracted=include_retracted,
    )
    with query.execute() as (warehouse, rows):
        if output_format == Format.json:
            print_json(rows)
        elif output_format == Format.csv:
            print_csv(rows)
        else:
            markets = load_settings(DataDirectory.at().settings).catalog.markets
            index_tables.print_index(warehouse, markets, index, rows, verbose, query.usual_rows())
