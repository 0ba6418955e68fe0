"""The rules that check the retrievals and documents themselves, whatever their figures are."""

from pipeline.health import identities
from pipeline.health.findings import CheckContext, Finding
from pipeline.model import periods
from pipeline.storage.archive import CLOCK_TOLERANCE
from pipeline.storage.warehouse import sql_literal

_UNREADABLE_DOCUMENTS = """
    SELECT retrieval_id, title, problem
    FROM store.readings JOIN derived.ranked USING (sha256) JOIN store.documents USING (sha256, source)
    WHERE problem IS NOT NULL ORDER BY title, retrieval_id"""


def future_retrievals(context: CheckContext) -> list[Finding]:
    latest = (periods.now() + CLOCK_TOLERANCE).replace(tzinfo=None)
    query = f"""FROM citations WHERE last_confirmed_at > {sql_literal(latest)} AND origin <> 'starter'
        ORDER BY source, retrieval_id"""
    return [
        Finding(
            f"{row['title']} is logged as retrieved on {row['last_confirmed_at']:%Y-%m-%d}, so it overrides later "
            f"documents. Check the clock, and run `vsi retract {row['retrieval_id']} --reason TEXT`",
            identities.future_retrieval(row["retrieval_id"], row["last_confirmed_at"].date()),
        )
        for row in context.warehouse.records(query)
    ]


def unreadable_documents(context: CheckContext) -> list[Finding]:
    return [
        Finding(
            f"{row['title']} (retrieval {row['retrieval_id']}) keeps the figures that an earlier reader found, "
            f"because today's rejects it: {row['problem'].rstrip('.')}",
            identities.unreadable_document(row["retrieval_id"]),
        )
        for row in context.warehouse.records(_UNREADABLE_DOCUMENTS)
    ]


def tables_left_out(context: CheckContext) -> list[Finding]:
    query = """SELECT title, part, reason, retrieval_id, sha256
        FROM store.left_out JOIN store.candidates USING (sha256) JOIN store.documents USING (sha256) ORDER BY ALL"""
    return [
        Finding(
            f"{row['title']} (retrieval {row['retrieval_id']}) is stored without its {row['part']}: {row['reason']}. "
            "Import a corrected report, or acknowledge this",
            identities.table_left_out(row["sha256"], row["part"]),
        )
        for row in context.warehouse.records(query)
    ]
