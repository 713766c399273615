"""What the broker said is told truly, and a connection outlives neither its keep-alive nor a sleep."""

import itertools
import json
import sys

import pytest

from spectrod.outputs.mqtt.connection import BrokerError, raise_refusal
from spectrod.outputs.mqtt.connector import Connector
from spectrod.settings.broker_access import BrokerAccess
from tests.support.mosquitto import Mosquitto
from tests.support.mqtt_proxy import CONNACK, CONNECT, PINGREQ, HangUp, MqttProxy, disconnect, kind
from tests.support.publishing import COMMAND, REPLY, RESULT, STATUS, publishing, sequences
from tests.support.waiting import wait_for


def test_a_first_connection_that_is_dropped_does_not_hide_denials_under_3_1_1(tmp_path):
    def drop_the_first(packet):
        if len(proxy.sent) == 1:
            raise HangUp

    with (
        Mosquitto(acl=f"topic #\ntopic deny {RESULT}") as broker,
        MqttProxy(broker.port, from_client=drop_the_first) as proxy,
        publishing(tmp_path, url=proxy.url) as lab,
    ):
        lab.measure()
        lab.wait_for_trouble(f"denied the request to publish to {RESULT} (not authorized)")
        wait_for(lambda: lab.delivery()["backlog"] == 1)
    assert {packet.partition(b"MQTT")[2][0] for packet in proxy.packets(CONNECT)} == {5}


@pytest.mark.parametrize(
    ("last_words", "said"),
    [
        (disconnect(0x96), "ended the connection (message rate too high). Lower replay_rate"),
        (disconnect(0x97, "10 a\nsecond"), 'ended the connection (quota exceeded: "10 a second")'),
        (disconnect(0x98), "ended the connection (administrative action)"),
    ],
    ids=["rate", "quota", "administrator"],
)
def test_a_broker_that_hangs_up_amid_a_backlog_is_quoted_and_gets_it_all(
    tmp_path, broker, seen, caplog, last_words, said
):
    count = itertools.count(1)

    def every_tenth(packet):
        if RESULT.encode() in packet and next(count) % 10 == 0:
            raise HangUp(last_words)

    with publishing(tmp_path) as lab:
        lab.fill(60)
    with (
        MqttProxy(broker.port, from_client=every_tenth) as proxy,
        publishing(tmp_path, url=proxy.url, replay_rate=0) as lab,
    ):
        lab.catch_up()
        assert said in lab.delivery()["trouble"]
    wait_for(lambda: set(sequences(seen.payloads(RESULT))) == set(range(1, 61)))
    [warning] = [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]
    assert said in warning and len(proxy.packets(CONNECT)) > 3


@pytest.mark.parametrize(
    ("config", "said"),
    [("retain_available false", "Allow retained messages"), ("max_qos 0", "Allow QoS 1")],
)
def test_a_broker_that_lacks_what_is_needed_is_told_to_allow_it(tmp_path, config, said):
    with Mosquitto(config=config) as broker, publishing(tmp_path, url=broker.url) as lab:
        assert "not supported" in lab.wait_for_trouble(said)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows discards what came before a reset")
def test_the_reason_is_heard_though_more_was_written_after_the_broker_had_gone():
    with Mosquitto(config="retain_available false") as broker:
        connection = Connector(BrokerAccess("127.0.0.1", broker.port), "writer").connect()
        connection.publish("kept", b"1", raise_refusal, retain=True)
        wait_for(lambda: "writer" in broker.log.partition("as writer")[2], lambda: broker.log)
        broker.stop()
        for _ in range(10):
            connection.publish("more", b"1", raise_refusal)
        with pytest.raises(BrokerError, match="retain not supported"), connection:
            wait_for(lambda: connection.poll(0.1))


def test_messages_that_can_wait_go_out_in_their_order_and_at_the_next_poll(broker, seen):
    answers = []
    with Connector(BrokerAccess("127.0.0.1", broker.port), "writer").connect() as connection:
        for number in range(15):
            payload = json.dumps({"sequence": number, "filling": "x" * 3000}).encode()
            connection.publish(RESULT, payload, answers.append, can_wait=number != 2)
        assert connection.settle(10)
    assert answers == [None] * 15
    seen.wait(RESULT, where=lambda got: got["sequence"] == 14)
    assert sequences(seen.wait(RESULT)) == list(range(15))


def test_the_brokers_shorter_keep_alive_is_honoured(tmp_path):
    def one_second(packet):  # Mosquitto cannot be set to less than 10.
        return packet.replace(b"\x13\x00\x0a", b"\x13\x00\x01") if kind(packet) == CONNACK else None

    with (
        Mosquitto(config="max_keepalive 10") as broker,
        MqttProxy(broker.port, from_broker=one_second) as proxy,
        publishing(tmp_path, url=proxy.url, keepalive=3600),
    ):
        wait_for(lambda: len(proxy.packets(PINGREQ)) >= 2, "two pings")
        assert len(proxy.packets(CONNECT)) == 1


def test_after_a_sleep_it_connects_anew_at_once(tmp_path, broker, seen, pc_clock):
    with publishing(tmp_path, url=broker.url, keepalive=3600) as lab:
        lab.catch_up()
        pc_clock.sleep(hours=16)
        lab.measure()
        assert [each["online"] for each in seen.wait(STATUS, count=3)] == [True, False, True]
        lab.catch_up()
        live = lab.measure()
        assert seen.wait(RESULT, count=2)[-1] == live


def test_yesterdays_command_id_gets_a_new_measurement(tmp_path, broker, seen, pc_clock):
    with publishing(tmp_path, url=broker.url, commands=True, keepalive=3600) as lab:
        for count in (1, 2):
            lab.catch_up()
            seen.publish(COMMAND, {"id": 1, "command": "measure"})
            reply = seen.wait(REPLY, count=count)[-1]
            assert (reply["repeated"], reply["data"]["result"]["sequence"]) == (False, count)
            pc_clock.sleep(minutes=11)


@pytest.mark.parametrize("days", [-400, 400])
def test_setting_the_clock_disturbs_nothing(tmp_path, broker, seen, pc_clock, days):
    with publishing(tmp_path, url=broker.url, sparkplug={"group": "plant"}) as lab:
        results = [lab.measure()]
        lab.catch_up()
        pc_clock.jump(days=days)
        results.append(lab.measure())
        lab.catch_up()
        assert seen.wait(RESULT, count=2) == results
        assert seen.payloads(STATUS) == [{"online": True}]
        wait_for(lambda: len(seen.messages("spBv1.0/plant/DDATA/#")) == 2)
