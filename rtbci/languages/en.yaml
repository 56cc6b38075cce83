# The fixed words of the participant's screen. Copy this file to make your own: docs/languages.md.
screen:
  getting_ready: Getting ready
  run_title: Run {number} of {count}
  start_hint: Press space to start
  scanner_title: Get ready
  scanner_text: The scanner is about to start.
  pause: A short break
  after_run: Rest a moment
  farewell_title: That was all
  farewell_text: Thank you.

  # Questions
  choose_hint: Choose with the arrow keys or a number
  confirm_hint: Press Enter to confirm
  one_button_hint: Choose with {next}, then confirm with {confirm}
  two_buttons_hint: Choose with {previous} and {next}, then confirm with {confirm}
  type_here: Type your answer
  type_hint: Press Enter when you are done. You may leave this empty.
  answered: Thank you
  key_left: left
  key_right: right
  key_up: up
  key_down: down
  key_space: space

  # Progress between runs
  clarity_title: How clear your signal was
  accuracy_title: How often the computer understood you
  clear: clear
  percent: "{value}%"
  luck: Luck alone can reach the line
  latest_run: latest
  no_result: no result
  progress_note: One column for each run. Ups and downs are normal.
