"""The paradigms by name. A module loads when it is first asked for."""

PARADIGMS = {
    "graz": "paradigms.graz.protocol:GrazProtocol",
    "switch": "paradigms.switch.protocol:SwitchProtocol",
    "hybrid": "paradigms.buttons.hybrid:HybridProtocol",
    "choice": "paradigms.buttons.choice:ChoiceProtocol",
    "speller": "paradigms.speller.protocol:SpellerProtocol",
    "three-task": "paradigms.three_task.protocol:ThreeTaskProtocol",
    "robot": "paradigms.robot.protocol:RobotProtocol",
}
DEFAULT_PARADIGM = "graz"
