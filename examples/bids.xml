<?xml version="1.0" encoding="UTF-8"?>
<Bid_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:biddocument:7:1">
  <mRID>february-1</mRID>
  <revisionNumber>1</revisionNumber>
  <type>A24</type>
  <sender_MarketParticipant.mRID codingScheme="A01">11XEXAMPLE-----F</sender_MarketParticipant.mRID>
  <sender_MarketParticipant.marketRole.type>A29</sender_MarketParticipant.marketRole.type>
  <receiver_MarketParticipant.mRID codingScheme="A01">10XES-REE------E</receiver_MarketParticipant.mRID>
  <receiver_MarketParticipant.marketRole.type>A07</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>2027-01-19T09:00:00Z</createdDateTime>
  <period.timeInterval>
    <start>2027-01-31T23:00Z</start>
    <end>2027-02-28T23:00Z</end>
  </period.timeInterval>
  <domain.mRID codingScheme="A01">10YFR-RTE------C</domain.mRID>
  <subject_MarketParticipant.mRID codingScheme="A01">11XEXAMPLE-----F</subject_MarketParticipant.mRID>
  <subject_MarketParticipant.marketRole.type>A29</subject_MarketParticipant.marketRole.type>
  <Bid_TimeSeries>
    <mRID>1</mRID>
    <auction.mRID>FR-ES-M-BASE-270201-01</auction.mRID>
    <businessType>A42</businessType>
    <in_Domain.mRID codingScheme="A01">10YES-REE------0</in_Domain.mRID>
    <out_Domain.mRID codingScheme="A01">10YFR-RTE------C</out_Domain.mRID>
    <quantity_Measurement_Unit.name>MAW</quantity_Measurement_Unit.name>
    <currency_Unit.name>EUR</currency_Unit.name>
    <price_Measurement_Unit.name>MWH</price_Measurement_Unit.name>
    <divisible>A01</divisible>
    <blockBid>A02</blockBid>
    <Period>
      <timeInterval>
        <start>2027-01-31T23:00Z</start>
        <end>2027-02-28T23:00Z</end>
      </timeInterval>
      <resolution>P1M</resolution>
      <Point>
        <position>1</position>
        <quantity>120</quantity>
        <price.amount>6.50</price.amount>
      </Point>
    </Period>
  </Bid_TimeSeries>
</Bid_MarketDocument>
