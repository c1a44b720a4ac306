from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from ied.services.web.figures import Figure, Histogram
from ied.services.web.metrics import registry_of


def scraped(*figures):
    text = generate_latest(registry_of(lambda: figures)).decode()
    return {family.name: family for family in text_string_to_metric_families(text)}


def test_a_label_stays_text():
    odd = 'a"} 1\nother{b="\\n Süd'
    families = scraped(Figure("lost_total", "Lost.", {(odd,): 3}, ("svid",)))
    assert families["lost"].type == "counter" and "other" not in families
    assert [(each.labels, each.value) for each in families["lost"].samples] == [({"svid": odd}, 3)]


def test_buckets_accumulate():
    samples = scraped(Histogram("wait", "Waits.", (0.5, 2), (1, 2, 4), 30.25))["wait"].samples
    assert [(each.name, each.labels.get("le"), each.value) for each in samples] == [
        ("wait_bucket", "0.5", 1),
        ("wait_bucket", "2.0", 3),
        ("wait_bucket", "+Inf", 7),
        ("wait_count", None, 7),
        ("wait_sum", None, 30.25),
    ]
