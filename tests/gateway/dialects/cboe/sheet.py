"""Every field and value that Cboe's specifications give, and what must become of it. It is not derived from the code.

A line is a kind of order, a tag, its values, their result, and any other fields that the order needs. The results:

    name=value   accepted, and the engine's term has that value; `*` stands for the value that was sent
    echo         accepted, and on the acknowledgement
    taken        accepted; it asks for what happens anyway
    no           refused as valid at Cboe and not simulated
    X:           refused, as at Cboe, with that reason letter
"""

SHEET = """
stock    115    ABCD        executing_firm=*
stock    116    ACCT        taken
stock    1      a:1         account=*
stock    54     1           side=BUY
stock    54     2           side=SELL           44=20
stock    54     5           side=SELL_SHORT     44=20
stock    54     6           side=SELL_SHORT_EXEMPT 44=20
stock    65     B           symbol=BRK.B        55=BRK
stock    47     A           capacity=AGENCY
stock    47     P           capacity=PRINCIPAL
stock    47     R           capacity=RISKLESS
stock    40     1           ord_type=MARKET     44=
stock    40     1           Z:
stock    40     2           ord_type=LIMIT
stock    40     3           ord_type=STOP       44=|99=30
stock    40     4           stop_price=300000   99=30
stock    40     P           ord_type=PEGGED     18=R
stock    59     0,1,R,E     time_in_force=DAY
stock    59     3           time_in_force=IOC
stock    59     4           time_in_force=FOK
stock    59     6,T         time_in_force=GTD   126=20980101-00:00:00
stock    59     5,X         time_in_force=EXTENDED
stock    59     2           time_in_force=AT_THE_OPEN 55=CALLED
stock    59     7           time_in_force=AT_THE_CLOSE 55=CALLED
stock    18     f           iso=True
stock    18     R           peg=PRIMARY         40=P
stock    18     P           peg=MARKET          40=P
stock    18     M           peg=MIDPOINT        40=P
stock    18     m           peg=MIDPOINT_UNLESS_LOCKED 40=P
stock    18     Q           peg=MARKET_MAKER    40=P
stock    18     U           peg=SUPPLEMENTAL    40=P
stock    18     L,d,e,o,c,a no                  40=P
stock    211    -0.01       peg_offset=-100     40=P|18=R
stock    211    0           peg_offset=0
stock    110    50          min_qty=*           9303=B|9479=I
stock    111    100         max_floor=*         38=1000
stock    8020   100         display_range=*     38=1000|111=300
stock    9622   0.05        discretion=500
stock    9622   0.05        Z:                  59=3
stock    9622   0.05        Z:                  9303=P
stock    9479   V,S         display=SLIDE_ONCE
stock    9479   L           display=SLIDE_UNLESS_CROSSING
stock    9479   M           display=MULTIPLE_SLIDE
stock    9479   P           display=PRICE_ADJUST_ONCE
stock    9479   m           display=MULTIPLE_PRICE_ADJUST
stock    9479   R           display=CANCEL_BACK
stock    9479   I           display=HIDDEN
stock    9479   r           display=HIDDEN_CANCEL_BACK
stock    9479   v,N         no
stock    9303   R,RD,RL     routing=ROUTABLE
stock    9303   B           routing=BOOK_ONLY
stock    9303   P           routing=POST_ONLY
stock    9303   S,X,K,A,N   no
stock    9400   ROUT,ROUX,SWPA routing=ROUTABLE
stock    9400   DIRC        directed_to=ARCA    100=P
stock    9400   DIRC        iso=True            100=P|18=f
stock    9400   ROUZ,ALLB,RDOT,TRIM,SLIM,SLIM+,ROOC,ROUC,RMPT,RMPL no
stock    9350   RTI         taken
stock    9350   RTF         no
stock    100    Q           directed_to=EAST    9400=DIRC
stock    100    A,B,C,F,G,H,I,J,K,L,M,N,T,U,X,Y,Z R: 9400=DIRC
stock    100    P           directed_to=ARCA    9400=DIRC
stock    7928   NF          prevent=CANCEL_NEWEST
stock    7928   OF          prevent=CANCEL_OLDEST
stock    7928   BF          prevent=CANCEL_BOTH
stock    7928   SF          prevent=CANCEL_SMALLEST
stock    7928   DF          prevent=DECREMENT
stock    7928   dF          prevent=DECREMENT_LEAVES
stock    7928   NF          prevent_by_member=True
stock    7928   NM          prevent_by_member=False
stock    7928   NM7         prevent_group=7
stock    7928   NX          no
stock    114    N           side=SELL_SHORT     54=5|44=20
stock    114    Y           S:                  54=5|44=20
stock    5700   LEND        echo                54=5|44=20
stock    9416   N           echo
stock    9416   R,P,T,X     no
stock    9732   N           attribution=NONE
stock    9732   Y           attribution=FIRM
stock    9732   R           attribution=RETAIL
stock    439    ABCD        executing_firm=*
stock    439    ABCD        echo
stock    440    ACCT        echo
stock    7699   7           risk_group=*
stock    7692   S,SFC       resets_symbol=True
stock    7692   F           resets_firm=True
stock    7692   C           resets_group=True   7699=7
stock    25020  A,D,L,S,AS  no

option   55     000001      symbol=XYZ980117C00100000 200=|205=|201=|202=
option   201    0           symbol=XYZ980117P00100000
option   201    1           symbol=XYZ980117C00100000
option   47     C           capacity=PRIORITY_CUSTOMER
option   47     U           capacity=PROFESSIONAL_CUSTOMER
option   47     F           capacity=FIRM
option   47     B           capacity=BROKER_DEALER
option   47     M           capacity=MARKET_MAKER 77=
option   47     N           capacity=AWAY_MARKET_MAKER 77=N
option   47     J           capacity=JOINT_BACK_OFFICE
option   47     L           echo
option   77     O,C         echo
option   77     N           echo                47=M
option   77     N           Z:
option   40     1           time_in_force=IOC   44=
option   40     2           ord_type=LIMIT
option   40     3,4         no                  99=2
option   59     0           time_in_force=DAY
option   59     1           time_in_force=GTC
option   59     3           time_in_force=IOC
option   59     4           time_in_force=FOK
option   59     6           time_in_force=GTD   126=20980101-00:00:00
option   59     7           no
option   59     9           Z:
queuing  59     2           time_in_force=AT_THE_OPEN
option   18     f           iso=True
option   18     G,1,r,s     no
option   110    5           no                  59=3
option   111    5           max_floor=*
option   8020   2           display_range=*     111=5
option   9479   V,P         display=PRICE_ADJUST_ONCE
option   9479   S           display=SLIDE_ONCE
option   9479   L           display=SLIDE_UNLESS_CROSSING
option   9479   M           display=MULTIPLE_SLIDE
option   9479   m           display=MULTIPLE_PRICE_ADJUST
option   9479   R           display=CANCEL_BACK
option   9479   N           no
option   9479   I           Z:
option   9303   R,RS,RL     routing=ROUTABLE
option   9303   RS          skips_exposure=False
option   9303   RL          skips_exposure=True
option   9303   B,BL        routing=BOOK_ONLY
option   9303   P           routing=POST_ONLY
option   9303   S,X,SS,XL   no
option   9400   SWPA,ROUT   routing=ROUTABLE
option   9400   DIRC        directed_to=EAST    100=X
option   100    X           directed_to=EAST    9400=DIRC
option   100    A           directed_to=ARCA    9400=DIRC
option   100    D,E,F,G,H,K,M,N,P,S,U,W,Z,g,m R: 9400=DIRC
option   22017  R           all_sessions=False
option   22017  A           all_sessions=True
option   7928   NF,OM,BF,SM,DF,dMa taken
option   7928   NX          Z:
option   439    792         echo
option   440    MM1         echo
option   9324   note        echo
option   1462   ABCD        no
option   9370   ZZ          Z:
option   9732   N           attribution=NONE
option   9732   Y           attribution=FIRM
option   9732   C           attribution=CLIENT  109=CLNT
option   9732   Z           attribution=FIRM_AND_CLIENT 109=CLNT
option   109    CLNT        client_id=*         9732=C
option   7692   S           resets_symbol=True
option   7692   F           resets_firm=True
option   7692   C           resets_group=True   7699=7
option   7692   G           no
option   7699   65535       risk_group=*
option   7933   ROUT        echo
option   423    2           echo
option   423    0,3,1,D     no
option   22303  E           taken
option   22303  D,X         no
option   22100  W001        no

complex  9303   B,BS        skips_exposure=False
complex  9303   BL          skips_exposure=True
complex  9303   D,DS,P      no
complex  6253   0,0.05      no
complex  654    REF         leg_ref_ids=['REF','P']
complex  600    000001      leg_symbols=['XYZ980117C00100000','XYZ980117P00100000'] 608=|611=|612=
complex  608    OC          leg_symbols=['XYZ980117C00100000','XYZ980117P00100000']
complex  608    OP          Z:
complex  608    E           leg_symbols=['XYZ','XYZ980117P00100000'] 611=|612=|623=100|564=
complex  611    20980118    Y:
complex  612    105         Y:
complex  623    2           leg_ratios=[2,1]
complex  624    2           leg_ratios=[-1,1]
complex  564    O,C         taken
complex  564    N           taken               47=M
complex  564    N           Z:
complex  566    1.00        no

cross    548    NAME        cross_id=*
cross    549    1           cross_type=PRIME
cross    549    3           no
qcc      549    2           cross_type=QCC
cross    550    1           agency_buys=True
cross    550    2           agency_buys=False
cross    552    2           taken
cross    18     s           no
cross    9946   GIVE        echo
cross    9040   0           auto_match=False
cross    9040   1,3         auto_match=True
cross    9040   2           auto_match_limit=9500 9044=0.95
cross    9044   0.90        auto_match_limit=9000 9040=2
cross    9849   0           last_priority=False
cross    9849   1           last_priority=True
qcc      22011  100.25      echo
qcc      22012  100000      echo
qcc      22013  Z           echo
qcc      22014  BUYS        echo
qcc      22015  SELL        echo
qcc      22060  20270104-14:30:00 echo

purge    7700   A           firm=
purge    7700   F           firm=AAAA           115=AAAA
purge    7700   AM,AB       is_silent=False
purge    7700   AS          is_silent=True
purge    7700   ABN         lockout=False
purge    7700   FBL         lockout=True        115=GONE
purge    7700   ABNB        complex_options=True
purge    7700   ABNS        complex_options=False
purge    7700   ABNC        simple_options=False
purge    7700   ABNBC       keeps_gtc=False
purge    7700   ABNBP       keeps_gtc=True
purge    55     AAPL        symbol=*
purge    7699   7           groups=[7]
"""


def cases():
    for kind, tag, values, result, *more in map(str.split, filter(None, SHEET.splitlines())):
        for value in values.split(","):
            yield kind, int(tag), value, result.replace("*", value), "".join(more)
