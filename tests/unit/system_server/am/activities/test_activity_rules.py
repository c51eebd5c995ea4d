import pytest
from support.components import activity
from support.packages import defines, intent_filter

from binderpy import IllegalStateException, Intent, Notification, SecurityException
from binderpy.app import result_info
from binderpy.app.outcome import Outcome
from system_server.am.activities import activity_starter, input_dispatcher, tasks

DEFAULT = '<category android:name="android.intent.category.DEFAULT"/>'
COMPONENTS = "".join(
    [
        activity("A"),
        activity("B"),
        activity("C", filters=intent_filter("VIEW", DEFAULT)),
        activity("Plain", filters=intent_filter("EDIT")),
        activity("Far", 'android:process=":far"'),
        activity("Glass", 'android:theme="@android:style/Theme.Translucent"'),
        activity("Top", 'android:launchMode="singleTop"'),
        activity("Task", 'android:launchMode="singleTask"'),
        activity("Alone", 'android:launchMode="singleInstance"'),
        activity("Other", 'android:taskAffinity="com.a.other"'),
        activity("Once", 'android:noHistory="true"'),
        '<service android:name=".S"/><service android:name=".Bound"/>',
        '<service android:name=".WithTask" android:stopWithTask="true"/>',
    ]
)


def calls(text):
    return text.split()


@pytest.fixture(autouse=True)
def a_is_in_front(world):
    world.install("com.a", COMPONENTS)
    world.launch("A")
    assert world.take() == calls("A.onCreate A.onStart A.onResume")


@pytest.mark.parametrize("name", ["B", "Far"])
def test_the_next_activity_resumes_between_the_pause_and_the_stop(world, name):
    world.push(name)
    assert world.take() == calls(
        f"A.onPause {name}.onCreate {name}.onStart {name}.onResume A.onSaveInstanceState A.onStop"
    )
    world.finish()
    assert world.take() == calls(
        f"{name}.onPause A.onRestart A.onStart A.onResume {name}.onStop {name}.onDestroy"
    )


def test_from_target_28_state_is_saved_after_the_stop(world):
    world.install("com.b", activity("B"), target_sdk=28)
    world.launch("com.b/.B")
    world.home()
    assert world.take()[-3:] == calls("B.onPause B.onStop B.onSaveInstanceState")


def test_an_activity_that_still_shows_is_not_stopped(world):
    world.push("Glass")
    assert world.take() == calls("A.onPause Glass.onCreate Glass.onStart Glass.onResume")
    assert [str(each.state.name) for each in world.activities.tasks.visible()] == [
        "RESUMED",
        "PAUSED",
    ]
    world.push("B")
    world.take()
    world.finish()
    assert world.take() == calls(
        "B.onPause A.onRestart A.onStart Glass.onRestart Glass.onStart Glass.onResume"
        " B.onStop B.onDestroy"
    )


def test_a_pause_is_waited_for_half_a_second(world):
    world.hang_in = {"A.onPause"}
    world.push("Far")
    world.advance(0.49)
    assert world.take() == ["A.onPause"]
    world.advance(0.02)
    assert world.take() == calls("Far.onCreate Far.onStart Far.onResume")
    assert world.logged("Activity pause timeout")


def test_a_finished_activity_stops_only_once_the_one_below_is_idle(world):
    world.push("Far")
    world.take()
    world.hang_in = {"A.onResume"}
    world.finish()
    world.advance(9)
    assert world.take() == calls("Far.onPause A.onRestart A.onStart A.onResume")
    world.advance(2)
    assert world.take() == calls("Far.onStop Far.onDestroy")


@pytest.mark.parametrize(
    ("end", "code"),
    [
        (lambda world: world.finish(-1), -1),
        (lambda world: world.finish(), 0),
        (lambda world: world.kill_named("com.a:far", crash="ValueError"), 0),
    ],
)
def test_a_result_comes_just_before_the_resume(world, end, code):
    world.push("Far", request_code=7)
    end(world)
    heard = [each for each in world.take() if each.startswith("A.")]
    assert heard[-3:] == ["A.onStart", f"A.onActivityResult(7, {code})", "A.onResume"]


def test_no_result_comes_for_a_negative_request_code(world):
    world.push("B")
    world.finish(-1)
    assert not any("Result" in each for each in world.take())


def test_a_result_from_a_new_task_is_canceled_at_once(world):
    world.push("Other", Intent.FLAG_ACTIVITY_NEW_TASK, request_code=7)
    at_once = ["A.onPause", "A.onActivityResult(7, 0)", "A.onResume", "A.onPause", "Other.onCreate"]
    assert world.take()[:5] == at_once
    world.finish(-1)
    assert not [each for each in world.take() if "Result" in each]


def test_single_top_counts_in_front_even_in_another_apps_task(world):
    world.install("com.b", activity("Guest", 'android:launchMode="singleTop"'))
    world.push("com.b/.Guest")
    world.take()
    assert world.launch("com.b/.Guest") == result_info.START_DELIVERED_TO_TOP
    assert world.take() == calls("Guest.onPause Guest.onNewIntent Guest.onResume")
    assert world.stacks() == ["A Guest"]


@pytest.mark.parametrize(("target", "found"), [(33, True), (34, False)])
def test_from_target_34_an_implicit_intent_misses_its_own_private_activity(world, target, found):
    private = activity("Private", 'android:exported="false"', intent_filter("OWN", DEFAULT))
    world.install("com.b", activity("Main") + private, target_sdk=target)
    world.launch("com.b/.Main")
    assert (world.push(Intent("OWN")) == result_info.START_SUCCESS) == found
    assert world.push(Intent("OWN").set_package("com.b")) == result_info.START_SUCCESS


def test_a_result_can_be_forwarded(world):
    world.push("B", request_code=7)
    middle = world.top
    forward = Intent.FLAG_ACTIVITY_FORWARD_RESULT
    assert world.push("C", forward, 1) == result_info.START_FORWARD_AND_REQUEST_CONFLICT
    world.push("C", forward)
    world.finish(record=middle)
    world.finish(5)
    assert [each for each in world.take() if "Result" in each] == ["A.onActivityResult(7, 5)"]


def test_each_start_pushes_an_instance(world):
    world.push("A")
    world.push("A")
    assert world.stacks() == ["A A A"]


@pytest.mark.parametrize(("name", "flags"), [("B", Intent.FLAG_ACTIVITY_SINGLE_TOP), ("Top", 0)])
def test_single_top_gives_the_intent_to_the_top_instance(world, name, flags):
    world.push(name, flags)
    world.take()
    assert world.push(name, flags) == result_info.START_DELIVERED_TO_TOP
    assert world.take() == calls(f"{name}.onPause {name}.onNewIntent {name}.onResume")
    world.push("C")
    world.push(name, flags)
    assert world.stacks() == [f"A {name} C {name}"]


@pytest.mark.parametrize("single_top", [0, Intent.FLAG_ACTIVITY_SINGLE_TOP])
def test_clear_top_finishes_those_above_and_remakes_it_unless_single_top(world, single_top):
    world.push("B")
    world.push("C")
    world.take()
    world.push("A", Intent.FLAG_ACTIVITY_CLEAR_TOP | single_top)
    heard = world.take()
    assert world.stacks() == ["A"]
    assert {"B.onDestroy", "C.onDestroy"} <= {*heard}
    assert ("A.onNewIntent" in heard, "A.onCreate" in heard) == (bool(single_top), not single_top)


@pytest.mark.parametrize(
    ("starts", "flags", "stacks"),
    [
        ("Other", 0, ["A Other"]),
        ("Other", Intent.FLAG_ACTIVITY_NEW_TASK, ["Other", "A"]),
        ("B", Intent.FLAG_ACTIVITY_NEW_TASK, ["A B"]),
        ("B", Intent.FLAG_ACTIVITY_NEW_TASK | Intent.FLAG_ACTIVITY_MULTIPLE_TASK, ["B", "A"]),
        ("B C", Intent.FLAG_ACTIVITY_NEW_TASK | Intent.FLAG_ACTIVITY_CLEAR_TASK, ["C"]),
        ("B C B", Intent.FLAG_ACTIVITY_REORDER_TO_FRONT, ["A C B"]),
        ("Task B C Task", 0, ["A Task"]),
        ("Alone B Alone", 0, ["Alone", "A B"]),
        ("Once B", 0, ["A B"]),
    ],
)
def test_flags_and_launch_modes_choose_the_task(world, starts, flags, stacks):
    *first, last = starts.split()
    for name in first:
        world.push(name)
    world.push(last, flags)
    assert world.stacks() == stacks


def test_the_intent_that_began_a_task_only_brings_it_back(world):
    world.push("B")
    world.home()
    world.take()
    assert world.launch("A") == result_info.START_TASK_TO_FRONT
    assert world.take() == calls("B.onRestart B.onStart B.onResume")


def test_finish_affinity_stops_at_another_affinity(world):
    for name in "Other", "B", "C":
        world.push(name)
    world.run(world.activities.supervisor.finish_affinity_locked(world.top))
    assert world.stacks() == ["A Other"]


def test_only_a_root_moves_its_task_back_unless_told_otherwise(world):
    world.push("B")
    assert not world.activities.supervisor.move_task_to_back_locked(world.top, False)
    assert world.activities.supervisor.move_task_to_back_locked(world.top, True)
    assert world.top is None


def test_an_implicit_start_needs_the_default_category(world):
    assert world.push(Intent("EDIT")) == result_info.START_INTENT_NOT_RESOLVED
    assert world.push("Missing") == result_info.START_CLASS_NOT_FOUND
    world.push(Intent("VIEW"))
    assert world.stacks() == ["A C"]


@pytest.mark.parametrize(
    ("attributes", "why"),
    [
        ('android:exported="false"', "not exported from uid"),
        ('android:permission="p.P"', "requires p.P"),
    ],
)
def test_another_apps_guarded_activity_is_denied(world, attributes, why):
    world.install("com.b", activity("B", attributes), defines("p.P", "normal"))
    with pytest.raises(SecurityException, match=f"Permission Denial: starting Intent .* {why}"):
        world.push("com.b/.B")
    assert world.stacks() == ["A"]


def test_a_stopped_activity_comes_back_with_its_state_after_a_kill(world):
    world.push("Far", request_code=1)
    world.kill_named("com.a")
    assert world.named("com.a") is None
    world.take()
    world.finish(-1)
    assert world.take() == [
        *calls("Far.onPause A.onCreate(saved) A.onStart"),
        "A.onActivityResult(1, -1)",
        *calls("A.onResume Far.onStop Far.onDestroy"),
    ]


def test_a_resumed_activity_has_no_state_and_goes_with_its_process(world):
    world.push("B")
    world.take()
    world.kill_named()
    assert world.stacks() == ["A"]
    assert world.take() == calls("A.onCreate(saved) A.onStart A.onResume")


def test_a_crash_finishes_the_top_activity_even_if_it_has_saved_its_state(world):
    world.push("B")
    world.push("C")
    world.home()
    world.kill_named(crash="ValueError")
    assert world.stacks() == ["A B"]


def test_a_process_that_never_attaches_loses_its_activity(world):
    world.attaches = False
    world.push("Far")
    world.advance(10.1)
    assert world.take() == calls("A.onPause A.onResume")


def test_force_stop_drops_activities_without_callbacks(world):
    world.push("B")
    world.take()
    world.force_stop()
    assert (world.take(), list(world.activities.tasks), world.named()) == ([], [], None)


def test_a_process_is_as_important_as_its_activities(world):
    def adj():
        return world.processes.priority(world.named().record).adj

    world.install("com.b", activity("B") + activity("Glass", 'android:theme="@style/Dialog"'))
    assert adj() == 0
    world.push("com.b/.Glass")
    assert adj() == 100
    world.push("com.b/.B")
    assert adj() == 700
    world.home()
    assert adj() == 900


def test_removing_a_task_tells_started_services_and_then_kills(world):
    world.start("S"), world.start("WithTask"), world.bind("Bound")
    first = world.named()
    world.home()
    world.take()
    world.remove_task(next(iter(world.activities.tasks)))
    assert world.take() == calls("A.onDestroy onTaskRemoved WithTask.onDestroy")
    assert first.alive  # The test, which is in the foreground, is still bound to it.
    world.run(world.die(world.shell))
    assert not first.alive
    assert world.logged("Killing .* remove task")


@pytest.mark.parametrize("keeper", ["foreground service", "another task"])
def test_removing_a_task_spares_a_process_that_is_in_use(world, keeper):
    task, process = world.top.task, world.named()
    if keeper == "another task":
        world.launch("Other")
    else:
        world.start()
        world.set_foreground(1, Notification())
    world.home()
    world.remove_task(task)
    assert "A.onDestroy" in world.take()
    assert process.alive


def test_a_tap_waits_for_the_launch(world):
    with world.at_once():
        world.push("Far")
        outcome = world.tap()
    assert outcome == [Outcome(activity="com.a/.Far", handled=True)]


def test_a_tap_that_hangs_is_an_anr_after_five_seconds(world):
    world.hang_in = {"A.onClick"}
    outcome = world.tap()
    world.advance(4.9)
    assert not outcome
    world.advance(0.2)
    assert "Input dispatching timed out" in outcome[0].error
    assert len(world.anrs) == 1
    assert world.named().alive  # The user would get a dialog.


def test_what_an_app_can_pile_up_has_limits(world, monkeypatch):
    monkeypatch.setattr(activity_starter, "MAX_ACTIVITIES", 3)
    monkeypatch.setattr(input_dispatcher, "MAX_WAITING_EVENTS", 1)
    monkeypatch.setattr(tasks, "MAX_EMPTY_TASKS", 0)
    world.install("com.b", activity("B"))
    world.push("B"), world.push("B")
    with pytest.raises(IllegalStateException, match=r"Too many activities of com\.a"):
        world.push("B")
    assert world.launch("com.b/.B") == result_info.START_SUCCESS

    world.finish()
    world.finish()
    world.launch("Other")
    assert len(list(world.activities.tasks)) == 2

    world.hang_in = {"Other.onClick"}
    world.tap(), world.tap()
    with pytest.raises(IllegalStateException, match="input events are waiting"):
        world.tap()
