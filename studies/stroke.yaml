format: 1
name: stroke
description: An orthosis driven by ERD against yoked sham, in patients affected on either side.

# In the sham arm, the hand and the orthosis follow an earlier patient's ERD.
arms:
  therapy: real
  sham: yoked

sessions:
  01: stroke_orthosis
  02: stroke_orthosis

# The patient's own ERD while they try, in the last session. Lower is better. The first session is
# no baseline, as patients already learn during it.
outcome: {measure: erd, session: 02}

# The protocol has a parameter of this name, so `--set hand=left` at enrolment gives both.
strata:
  hand: [left, right]
