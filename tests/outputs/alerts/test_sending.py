"""Webhooks and Apprise against real servers: text stays text, refusals are explained, secrets are kept."""

import base64
import io
import json
import ssl
import zipfile
from datetime import timedelta
from email.utils import format_datetime

import pytest

from spectrod import clock
from spectrod.cli.running.logs import queued
from spectrod.commands import measuring
from spectrod.commands.checking import check
from spectrod.commands.settings import put_on_record, show_settings
from spectrod.errors import BadInput
from spectrod.outputs.alerts.mail import MailRecipient
from spectrod.outputs.alerts.refusals import of_status
from spectrod.outputs.alerts.service import Service
from spectrod.outputs.alerts.wording import Letter
from spectrod.outputs.simple_output import NotDelivered
from spectrod.reports.diagnosis import diagnose
from spectrod.settings.alerts import MailSettings
from spectrod.settings.services import load_service
from spectrod.settings.station import Settings
from spectrod.station.health import health
from tests.support.actors import TESTER
from tests.support.daemon import write_settings
from tests.support.puppet import flat
from tests.support.receivers import MailServer
from tests.support.waiting import free_port, wait_for

BAD = 0.3
ANNA, BEN = "anna+qc@plant.example", "ben@plant.example"
WAYS = pytest.mark.parametrize(("key", "scheme"), [("webhook", "http"), ("notify", "json")])


@pytest.fixture
def logged():
    """What would reach the log file. `caplog` also hears loggers that pass nothing on."""
    with queued("debug") as records:
        yield lambda: " ".join(each.getMessage() for each in records.queue if each.name != "mail.log")


def test_a_mail_keeps_users_text_as_text(alerting, post):
    lot, sample = "=?utf-8?q?=0ABcc:_x@y.example?= <b>色", "<a href=x>1</a>\u2028Bcc: x@y.example"
    with alerting({"mail": post.settings(ANNA)}) as lab:
        lab.job(lot=lot)
        lab.hands.next.append(flat(BAD))
        measuring.measure(lab.station, TESTER, "bench", measuring.Measure(sample=sample))
        mail = post.wait()
    assert mail["Subject"] == "Colour FAIL at lab: grey, lot = ?utf-8?q?=0ABcc:_x@y.example?= <b>色"
    assert (mail.recipients, mail["Bcc"], mail.get_content_type()) == ([ANNA], None, "text/plain")
    assert {f"Lot: {lot}", "Sample: <a href=x>1</a> Bcc: x@y.example"} <= {*mail.get_content().splitlines()}


@pytest.mark.parametrize(
    "address", ["http://{}/a", "mmost://{}/token", "json://{}/?format=markdown", "json://{}/?format=html"]
)
def test_a_chat_gets_no_mention_link_or_markup_from_users(alerting, hook, address):
    lot = "<!channel> @everyone [a](//b) <i>*c*"
    with alerting({"webhook" if "http" in address else "notify": address.format(hook.place)}) as lab:
        lab.job(lot=lot)
        lab.measure(BAD)
        got = hook.wait()
    words = got.get("title", "") + got.get("text", got.get("message"))
    active = ["<!", "@everyone", "]("] + ["*c*"] * ("markdown" in address) + ["<i>"] * ("html" in address)
    assert "everyone" in words
    assert not [each for each in active if each in words]


def test_mail_is_encrypted_by_default_and_only_for_a_server_that_is_trusted(
    alerting, certificates, monkeypatch
):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / "broker.crt", certificates / "broker.key")
    with MailServer(tls=tls) as post:
        mail = {key: value for key, value in post.settings(ANNA).items() if key != "security"}
        with alerting({"mail": mail}) as lab:
            lab.measure(BAD)
            lab.wait_for_trouble("does not trust", "alerts-1")
            monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "ca.crt"))
            post.wait()


@pytest.mark.parametrize(
    ("address", "service"),
    [
        ("https://hooks.slack.com/services/T0AAAAAAA/B0BBBBBBB/cccccccccccccccccccccccc", "Slack"),
        ("https://discord.com/api/webhooks/123456789012345678/" + "d" * 68, "Discord"),
        (
            "https://prod-1.westeurope.logic.azure.com:443/workflows/0123abcd/triggers/manual/paths/invoke"
            "?api-version=2016-06-01&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=abcDEF_123",
            "Teams",
        ),
    ],
)
def test_the_address_that_a_chat_service_gives_is_known(address, service):
    assert service in str(load_service(address, BadInput).service_name)  # Nothing is sent.


def test_one_refused_recipient_neither_holds_up_nor_repeats_anothers_mail(alerting, post):
    post.refusals[ANNA] = "450 Greylisted"
    with alerting({"mail": post.settings(f"{ANNA}; {BEN}")}) as lab:
        lab.measure(BAD)
        assert "rule 1, recipient 1" in lab.wait_for_trouble("refused the recipient", "alerts-1")
        post.wait()
        post.refusals.clear()
        lab.settle()
    assert [mail.recipients for mail in post.got] == [[BEN], [ANNA]]


@pytest.mark.parametrize("recipients", [f"to={BEN},gone@plant.example", f"to={BEN}&cc=gone@plant.example"])
def test_an_address_with_several_recipients_repeats_nothing_and_says_so(alerting, post, recipients):
    post.refusals["gone@plant.example"] = "550 No such user"
    with alerting({"notify": f"mailto://127.0.0.1:{post.port}?from=lab@plant.example&{recipients}"}) as lab:
        lab.measure(BAD)
        lab.wait_for_trouble("Only a part", "alerts-1")
        lab.settle()
    assert post.wait().recipients == [BEN]


def mail_to(post, recipient, **changes):
    settings = MailSettings.model_validate(post.settings(recipient) | changes)
    MailRecipient(settings, recipient).send(Letter("Grün", "Grün", "色\n.\nlast", {}))


@pytest.mark.parametrize("lacking", ["PLAIN", "LOGIN"])
def test_mail_takes_any_name_of_a_person_or_a_pc_and_any_password(monkeypatch, lacking):
    with MailServer(("qc", "Grün§1"), auth_exclude_mechanism=[lacking], enable_SMTPUTF8=False) as post:
        monkeypatch.setattr("socket.getfqdn", lambda: "实验室.plant.example")
        mail_to(post, "o'brien@plant.example", sender="d'arcy@plant.example")
        with pytest.raises(NotDelivered, match="refused the login"):
            mail_to(post, BEN, password="Grün§2")
        with pytest.raises(NotDelivered, match="refused the recipient"):
            mail_to(post, "jörg@plant.example")
    mail = post.wait()
    assert (mail.recipients, mail["From"]) == (["o'brien@plant.example"], "spectrod <d'arcy@plant.example>")
    assert (mail["Subject"], mail.get_content().splitlines()) == ("Grün", ["色", ".", "last"])


def test_mail_over_tls_goes_only_to_a_server_that_is_trusted(certificates, monkeypatch):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / "broker.crt", certificates / "broker.key")
    with MailServer(ssl_context=tls) as post:
        with pytest.raises(NotDelivered, match="does not trust"):
            mail_to(post, BEN, security="ssl")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "ca.crt"))
        mail_to(post, BEN, security="ssl")
    assert post.wait().recipients == [BEN]


def test_a_long_message_whose_second_piece_is_refused_arrives_whole_and_once(hook):
    lots = [f"L-{number:04}" for number in range(700)]  # Mattermost takes 4000 characters, and Teams 1000.
    letter = Letter("Digest", "Digest", "\n".join(lots), {"type": "digest"})
    service = Service(load_service(f"mmost://{hook.place}/token", BadInput))
    hook.then = [(429, {})]
    with pytest.raises(NotDelivered, match="fewer messages"):
        service.send(letter)
    hook.answer = 200, {}
    assert service.send(letter) is None
    assert [word for each in hook.got for word in each["text"].split() if word.startswith("L-")] == lots


@WAYS
def test_a_rate_limit_is_obeyed(alerting, hook, key, scheme):
    hook.answer = 429, {"Retry-After": "1"}
    with alerting({key: f"{scheme}://{hook.place}/"}) as lab:
        lab.measure(BAD)
        lab.wait_for_trouble("fewer messages", "alerts-1")
        hook.answer = 200, {}
        hook.wait()
    first, second = hook.attempts
    assert second.time - first.time >= 1


def test_retry_after_may_be_a_date_and_is_bounded():
    soon = format_datetime(clock.now() + timedelta(seconds=100), usegmt=True)
    waits = [of_status(503, text).retry_after for text in (soon, "1e9", "-4", "nan", "soon", None)]
    assert waits == pytest.approx([100, 3600, 0, 0, 0, 0], abs=2)


@WAYS
def test_silence_and_a_redirect_are_not_delivery(alerting, hook, other, monkeypatch, key, scheme):
    for module in ("webhook", "service"):
        monkeypatch.setattr(f"spectrod.outputs.alerts.{module}.TIMEOUT_SECONDS", 0.2)
    hook.answer = 307, {"Location": other.url}
    hook.open.clear()
    with alerting({key: f"{scheme}://{hook.place}/"}) as lab:
        lab.measure(BAD)
        lab.wait_for_trouble("did not answer in time", "alerts-1")
        hook.open.set()
        lab.wait_for_trouble("points to another address", "alerts-1")
    assert other.attempts == []


def test_each_refusal_is_explained_and_no_address_is_shown_anywhere(alerting, hook, post, logged):
    hook.answer, closed = (401, {}), f"127.0.0.1:{free_port()}"
    rules = {
        "HTTP 401": {"webhook": f"http://mes:SECRET%40a@{hook.place}/SECRET b?key=SECRETc"},
        "refused the login (HTTP": {"notify": f"json://SECRETd:SECRETe@{hook.place}/SECRETf"},
        "refused the connection": {"notify": f"json://{closed}/SECRETg"},
        "mail server refused the login": {"mail": post.settings(ANNA) | {"password": "SECRETh"}},
        "does not offer": {"mail": post.settings(BEN) | {"security": "starttls"}},
    }
    with alerting(*rules.values()) as lab:
        put_on_record(lab.station, None)
    next(iter(rules.values()))["webhook"] += "2"
    with alerting(*rules.values()) as lab:
        put_on_record(lab.station, None)
        lab.measure(BAD)
        for number, words in enumerate(rules, 1):
            lab.wait_for_trouble(words, f"alerts-{number}")
        shown = [health(lab.station), lab.station.live.deliveries, lab.journal.states("alerts")]
        events = wait_for(lambda: lab.journal.events(type="settings", limit=9))
        form = show_settings(lab.station, TESTER)
    with zipfile.ZipFile(io.BytesIO(diagnose(lab.station.settings.path, connect=False).archive)) as archive:
        shown += [archive.read(name).decode() for name in archive.namelist()]
    shown.append(logged())
    assert "is waiting to be sent" in logged()
    assert "SECRET" not in json.dumps([shown, events, form])
    assert "plant.example" not in json.dumps([shown, events])
    request = next(each for each in hook.attempts if "key=" in each.path)
    assert request.path == "/SECRET%20b?key=SECRETc2"
    assert base64.b64decode(request.headers["Authorization"].split()[1]) == b"mes:SECRET@a"


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"when": "fail"}, "exactly one way"),
        ({"webhook": "mes.example/SECRET"}, "whole address"),
        ({"webhook": "http://qc:SECRET/1@mes.example"}, "must be a web address"),
        ({"webhook": "file:///SECRET"}, "must be a web address"),
        ({"notify": "slak://SECRET/SECRET"}, "known service"),
        ({"notify": "slack://SECRET/a/b?template=%2FSECRET"}, "names a file"),
        ({"notify": "mailtos://lab:SECRET@plant.example?to=o'brien@plant.example"}, "apostrophe"),
        ({"notify": "mailtos://lab:SECRET@plant.example/o%27brien@plant.example"}, "apostrophe"),
        ({"webhook": "http://mes.example", "when": "failed"}, "'fail'"),
        ({"webhook": "http://mes.example", "when": []}, "at least one"),
        ({"webhook": "http://mes.example", "escalate": {"after": "15", "notify": "json://a"}}, "its unit"),
        ({"mail": {"recipients": "anna", "sender": BEN, "server": "a"}}, "one mail address"),
    ],
)
def test_a_mistake_is_named_without_the_address(tmp_path, rule, words, logged):
    with pytest.raises(BadInput, match=words) as refusal:
        check(Settings(write_settings(tmp_path, alerts=[rule])))
    assert "alerts" in str(refusal.value)
    assert "SECRET" not in str(refusal.value) + logged()


def test_a_name_that_matches_nothing_is_pointed_out(tmp_path):
    rule = {"webhook": "http://mes.example", "instruments": "bnech"}
    warnings = check(Settings(write_settings(tmp_path, alerts=[rule]))).warnings
    assert any("no instrument 'bnech'" in each and "Did you mean 'bench'" in each for each in warnings)
